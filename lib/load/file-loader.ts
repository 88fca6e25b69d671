import type { Connection } from '../engine/connection.js';
import { PgkitError } from '../errors.js';
import { describeEncoding } from '../input/encodings.js';
import { fieldFor, givenConvention } from './create-table.js';
import type { CsvFile } from './csv-file.js';
import { Destination } from './destination.js';
import { LossWatch } from './dropped-parts.js';
import { CONVENTION_NAMES } from './evidence.js';
import { CarefulFeed, feedWhole, type Counts } from './feed.js';
import { mapFields } from './field-mapping.js';
import { fixConventions } from './formats/own-types.js';
import type { Layout } from './layout.js';
import type { LoadedFile, LoadOptions, LoadProgress } from './load-types.js';
import type { Rejects } from './rejects.js';
import { NeedsSurvey, RowEncoder } from './row-encoder.js';
import type { Convention } from './spellings.js';
import { settleConventions, survey } from './survey.js';
import { pinSequences, type TargetTable } from './target-table.js';

const SAVEPOINT = 'SAVEPOINT pgkit_file';
const MAX_HELD_REJECTS = 1000;
/** json and jsonb. */
const JSON_TYPES = [114, 3802];

const UNREAD = {
  binary: { copyOptions: 'FORMAT binary', before: [], description: "COPY's binary format" },
  dumped: {
    copyOptions: "FORMAT csv, HEADER, ENCODING 'UTF8'",
    before: ['SET LOCAL intervalstyle = postgres', 'SET LOCAL xmloption = content'],
    description: 'as pgkit dump wrote it',
  },
};

export interface FileOutcome extends LoadedFile {
  counts: Counts;
}

/** Has the file's next pass reported as progress. */
export function watch(file: CsvFile, phase: LoadProgress['phase'], { onProgress }: LoadOptions, counts?: Counts): void {
  let bytesRead = 0;
  file.onRead = (count) =>
    onProgress?.({
      file: file.name,
      phase,
      bytesRead: (bytesRead += count),
      bytesTotal: file.size,
      rows: counts?.read ?? 0,
    });
}

/**
 * Loads files into one table. Each is first tried the quick way, and read again only if it turns out to need more care.
 */
export class FileLoader {
  constructor(
    private readonly connection: Connection,
    private readonly table: TargetTable,
    private readonly options: LoadOptions,
    private readonly rejects: Rejects | undefined,
  ) {}

  /** `known` are the fields' conventions, if the file has been surveyed already. */
  async loadText(file: CsvFile, layout: Layout, known: (Convention | undefined)[] | undefined): Promise<FileOutcome> {
    const { connection, table, options, rejects } = this;
    const targets = mapFields(file.name, layout, table, options);
    for (const [field, column] of targets.entries())
      if (column && JSON_TYPES.includes(column.baseType) && file.converted?.hasBareStrings?.[field])
        options.onWarning?.({
          message: `column "${column.name}" reads the content of the strings in ${file.name} as JSON`,
          detail: 'For example, the string "123" becomes a number.',
        });
    const encoder = new RowEncoder(
      layout,
      targets.map((column) => ({
        ...fieldFor(column?.name, column?.kind ?? 'plain', options),
        watch: column && LossWatch.of(column),
      })),
      file.converted ? undefined : options.null,
    );
    for (const [index, field] of encoder.fields.entries()) field.convention ??= known?.[index];
    fixConventions(file, layout, encoder.fields, options);
    const destination = new Destination(connection, table, encoder.columns, encoder.copyOptions, options.onConflict);
    await destination.prepare();
    const pins = pinSequences(table.columns.filter((column) => !targets.includes(column)));
    const counts: Counts = { read: 0, loaded: 0, empty: 0, multiline: 0 };
    const setup = { connection, file, layout, encoder, destination, counts };

    const tentatively = async (feed: () => Promise<boolean>): Promise<boolean> => {
      Object.assign(counts, { read: 0, loaded: 0, empty: 0, multiline: 0, short: 0, notes: undefined });
      for (const field of encoder.fields) field.watch?.forget();
      watch(file, 'loading', options, counts);
      await connection.run([SAVEPOINT, ...pins].join('; '));
      const isDone = await feed().catch((error: unknown) => {
        if (!(error instanceof NeedsSurvey)) throw error;
        return false;
      });
      await connection.run(isDone ? `RELEASE ${SAVEPOINT}` : `ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}`);
      return isDone;
    };
    // The survey for a new table passes over the columns whose types are given.
    let isSurveyed = known !== undefined && options.types === undefined && !file.converted?.types;
    const surveyOnce = async (): Promise<void> => {
      watch(file, 'examining', options);
      if (!isSurveyed) settleConventions(file, layout, encoder, await survey(file, layout, encoder), options);
      isSurveyed = true;
    };
    const bad: [raw: Buffer, error: PgkitError][] = [];
    const careful = async (): Promise<boolean> => {
      bad.length = 0;
      await new CarefulFeed(setup, pins, ({ raw }, error) => {
        if (!rejects) throw error;
        // Until the conventions are sure, the pass may have to be made again.
        if (isSurveyed) rejects.add(layout.header?.raw, raw, error);
        else if (bad.push([Buffer.from(raw), error]) > MAX_HELD_REJECTS) throw new NeedsSurvey();
      }).run();
      for (const [raw, error] of bad) rejects?.add(layout.header?.raw, raw, error);
      return true;
    };

    const whole = (): Promise<boolean> => feedWhole(setup);
    if (!(await tentatively(rejects ? careful : whole))) {
      const wasSurveyed = isSurveyed;
      await surveyOnce();
      const mayDiffer = !wasSurveyed && encoder.fields.some(({ convention }) => convention !== undefined);
      if (!(!rejects && mayDiffer && (await tentatively(whole))) && !(await tentatively(careful)))
        throw new PgkitError('input', `${file.name} changed while it was being read`);
    }
    const losses = encoder.fields.flatMap((field) => field.watch?.warnings(file.name) ?? []);
    for (const warning of [...losses, counts.quoting]) if (warning) options.onWarning?.(warning);
    const currencies = encoder.fields.flatMap(({ currency, column = '' }) =>
      currency === undefined ? [] : `${currency} left out of ${column}`,
    );
    const short =
      layout.padsShortRows && counts.short ? [`${counts.short} short row${counts.short === 1 ? '' : 's'} padded`] : [];
    const conventions = encoder.fields.flatMap(({ convention, kind, column = '' }) =>
      convention === undefined || convention === 'point' || givenConvention(kind, options)
        ? []
        : `${CONVENTION_NAMES[convention]} in ${column}`,
    );
    const empty = counts.empty > 0 ? [`${counts.empty} empty row${counts.empty === 1 ? '' : 's'} passed over`] : [];
    const multiline =
      counts.multiline > 0 && !file.converted
        ? [`line breaks in ${counts.multiline} row${counts.multiline === 1 ? '' : 's'}`]
        : [];
    return {
      name: file.name,
      counts,
      columns: targets.map((column) => column?.name ?? null),
      detected: [
        ...(file.converted ? [] : [describeEncoding(file.encoding)]),
        ...layout.notes,
        ...conventions,
        ...currencies,
        ...short,
        ...laterNotes(counts),
        ...empty,
        ...multiline,
      ],
    };
  }

  /** For a file that is in one of COPY's own formats. */
  async loadUnread(file: CsvFile, kind: keyof typeof UNREAD, columns: string[], rows?: number): Promise<FileOutcome> {
    const { connection, table, options } = this;
    const { copyOptions, before, description } = UNREAD[kind];
    const destination = new Destination(connection, table, columns, copyOptions, options.onConflict);
    await destination.prepare();
    watch(file, 'loading', options);
    const loaded = await destination.send(file.bytes(), before);
    return {
      name: file.name,
      columns,
      detected: [description],
      // The server's count lacks the rows that a trigger has passed over.
      counts: { read: Math.max(rows ?? 0, destination.lastCopied), loaded, empty: 0, multiline: 0 },
    };
  }
}

function laterNotes({ notes }: Counts): string[] {
  if (!notes) return [];
  const { count, first, last } = notes;
  return [count === 1 ? `a # note on line ${first}` : `${count} more # notes from line ${first} to ${last}`];
}
