import type { Connection } from '../engine/connection.js';
import type { Warning } from '../engine/target-options.js';
import { isSqlError, PgkitError } from '../errors.js';
import { locate } from '../sql/locate.js';
import { hasSqlState, SqlState, SqlStateClass } from '../sqlstate.js';
import type { CsvFile } from './csv-file.js';
import type { Destination } from './destination.js';
import { flawOf } from './formats/plain-csv.js';
import type { Layout } from './layout.js';
import { isLaterNote } from './leading-notes.js';
import { doubtQuoting } from './quoting-doubt.js';
import { NO_QUOTE, RecordScanner } from './record-scanner.js';
import type { Flaw, RowEncoder } from './row-encoder.js';

const PIECE_BYTES = 512 * 1024;
const SAVEPOINT = 'SAVEPOINT pgkit_piece';
/**
 * Data exceptions, constraint violations, check options, row-level security, values too big to index,
 * and errors raised by triggers.
 */
const ABOUT_A_ROW = [
  SqlStateClass.dataException,
  SqlStateClass.integrityConstraintViolation,
  SqlStateClass.withCheckOptionViolation,
  SqlStateClass.plpgsqlError,
  SqlState.programLimitExceeded,
  SqlState.cardinalityViolation,
];
const MAX_POSTPONED = 50_000;
const MAX_RESENT_FOR_CYCLES = 1_000_000;

export function isAboutARow(error: unknown): error is PgkitError {
  return isSqlError(error) && (hasSqlState(error, ...ABOUT_A_ROW) || error.message.startsWith('new row violates'));
}

export interface Counts {
  read: number;
  loaded: number;
  empty: number;
  /** A pair of stray quotes joins rows, which only this count would show. */
  multiline: number;
  short?: number;
  /** For the first row whose quotes may have been misread. */
  quoting?: Warning;
  /** The `#` notes below the header, and the lines of the first and the last. */
  notes?: { count: number; first: number; last: number };
}

export interface FeedSetup {
  connection: Connection;
  file: CsvFile;
  layout: Layout;
  encoder: RowEncoder;
  destination: Destination;
  counts: Counts;
}

/** A record as it is in the file, and as it is sent. */
export interface Row {
  line: number;
  raw: Buffer;
  data: Buffer;
}

function located(error: PgkitError, file: string, { raw, line }: Omit<Row, 'data'>): PgkitError {
  error.location = locate({ bytes: raw, file, line });
  // The server's own line counts rows of one piece.
  if (error.server?.where)
    error.server.where =
      error.server.where.replace(/^COPY .*?, line \d+(?:, (column .*)|: "[^]*)?$/m, '$1') || undefined;
  if (/"(?:NULL|\\N|NA|N\/A|None|nil)"/i.test(error.message))
    error.hint = 'if that stands for NULL, say so with --null';
  else if (raw.toString('latin1', 0, 1) === '#')
    error.hint = 'if that line is a note, take it out, or set it aside with --rejects FILE';
  return error;
}

/** Calls `take` with the rewritten form of each row that needs one, and with undefined for a clean one. */
function rows(
  { file, layout, encoder, counts }: FeedSetup,
  take: (bytes: Buffer, start: number, end: number, line: number, rewritten: Buffer | Flaw | undefined) => void,
): AsyncGenerator<void, void> {
  const scanner = new RecordScanner(layout.dialect);
  const { converted } = file;
  const isText = layout.dialect.quote === NO_QUOTE;
  return file.records(scanner, layout.skipped, (bytes, start, end, line) => {
    const flaw = converted && flawOf(scanner, bytes, start);
    if (flaw) {
      counts.read++;
      return take(bytes, start, end, line, { flaw });
    }
    // A record of JSON or Parquet whose values are all null is a row.
    if (!converted?.isHeaded && encoder.isBlank(scanner, bytes)) {
      counts.empty++;
      return;
    }
    if (layout.hasNotes && isLaterNote(scanner, bytes, start, layout.width)) {
      counts.notes = { count: (counts.notes?.count ?? 0) + 1, first: counts.notes?.first ?? line, last: line };
      return;
    }
    const isClean = encoder.isClean(scanner, bytes, start, end, line);
    // COPY's text format may close with this line. Rows after it are loaded too, rather than dropped.
    if (!isClean && isText && bytes.toString('latin1', start, scanner.contentEnd) === '\\.') return;
    counts.read++;
    if (scanner.innerLines > 0) counts.multiline++;
    if (scanner.count < encoder.fields.length) counts.short = (counts.short ?? 0) + 1;
    if (layout.isQuotingGuessed && (scanner.innerLines > 0 || scanner.hasStrayQuote))
      counts.quoting ??= doubtQuoting(scanner, bytes, start, { file: file.name, line });
    take(bytes, start, end, line, isClean ? undefined : encoder.rewrite(scanner, bytes, line));
  });
}

/** Sends a whole file as one COPY. False if a row is bad, which leaves the transaction to be rolled back. */
export async function feedWhole(setup: FeedSetup): Promise<boolean> {
  const pieces: Buffer[] = [];
  const state = { clean: undefined as Buffer | undefined, start: 0, end: 0, isFlawed: false };
  const endCleanRun = (): void => {
    if (state.clean) pieces.push(state.clean.subarray(state.start, state.end));
    state.clean = undefined;
  };
  const batches = rows(setup, (bytes, start, end, _line, rewritten) => {
    if (!rewritten && state.clean === bytes && state.end === start) return void (state.end = end);
    endCleanRun();
    if (!rewritten) Object.assign(state, { clean: bytes, start, end });
    else if (Buffer.isBuffer(rewritten)) pieces.push(rewritten);
    else state.isFlawed = true;
  });
  // The COPY is brought to its end before anything is thrown, so that the session stays usable.
  let interruption: { error: unknown } | undefined;
  async function* data(): AsyncGenerator<Buffer, void> {
    try {
      while (!(await batches.next()).done && !state.isFlawed) {
        endCleanRun();
        if (pieces.length > 0) yield pieces.length === 1 ? (pieces.pop() as Buffer) : Buffer.concat(pieces.splice(0));
      }
    } catch (error) {
      interruption = { error };
    } finally {
      await batches.return();
    }
  }
  const isGood = await setup.destination
    .send(data())
    .then(async (loaded) => {
      setup.counts.loaded = loaded;
      await setup.connection.run('SET CONSTRAINTS ALL IMMEDIATE');
      return !state.isFlawed;
    })
    .catch((error: unknown) => {
      if (!isAboutARow(error)) throw error;
      return false;
    });
  if (interruption) throw interruption.error;
  return isGood;
}

/**
 * Sends a file in pieces, halving those that fail until the bad rows stand alone.
 * Each goes to `reject`, which may throw.
 */
export class CarefulFeed {
  /** Rows whose foreign key may point at a row further on. */
  private postponed: [Row, PgkitError][] = [];

  constructor(
    private readonly setup: FeedSetup,
    /** Run at the start of each piece's savepoint. */
    private readonly prelude: readonly string[],
    private readonly reject: (row: Omit<Row, 'data'>, error: PgkitError) => void,
  ) {}

  async run(): Promise<void> {
    let piece: (Row | [Omit<Row, 'data'>, Flaw])[] = [];
    let size = 0;
    const batches = rows(this.setup, (bytes, start, end, line, rewritten) => {
      const raw = bytes.subarray(start, end);
      piece.push(
        rewritten && !Buffer.isBuffer(rewritten) ? [{ line, raw }, rewritten] : { line, raw, data: rewritten ?? raw },
      );
      size += raw.length;
    });
    const send = async (): Promise<void> => {
      let sound: Row[] = [];
      for (const item of piece) {
        if (!Array.isArray(item)) {
          sound.push(item);
          continue;
        }
        await this.attempt(sound);
        sound = [];
        this.refuse(item[0], new PgkitError('input', item[1].flaw, { hint: item[1].hint }));
      }
      await this.attempt(sound);
      [piece, size] = [[], 0];
    };
    await this.setup.connection.run('SET CONSTRAINTS ALL IMMEDIATE');
    try {
      while (!(await batches.next()).done) if (size >= PIECE_BYTES) await send();
    } finally {
      await batches.return();
    }
    await send();
    for (let before = Infinity; this.postponed.length > 0 && this.postponed.length < before;) {
      const again = this.postponed.splice(0).map(([row]) => row);
      before = again.length;
      await this.attempt(again);
    }
    await this.settleCycles();
  }

  /** What is left points at nothing, or only loads together. The former are taken out, one missing key at a time. */
  private async settleCycles(): Promise<void> {
    let left = this.postponed;
    for (let resent = 0; left.length > 0 && resent < MAX_RESENT_FOR_CYCLES; resent += left.length + 100) {
      const failure = await this.send(left.map(([row]) => row));
      if (!failure) return;
      const dangling = left.filter(([, error]) => error.detail === failure.detail);
      if (dangling.length === 0) break;
      for (const [row, error] of dangling) this.refuse(row, error);
      left = left.filter(([, error]) => error.detail !== failure.detail);
    }
    for (const [row, error] of left) this.refuse(row, error);
  }

  /** Gives the error, if a row is at fault. */
  private async send(some: Row[]): Promise<PgkitError | undefined> {
    const { connection, destination, counts } = this.setup;
    try {
      counts.loaded += await destination.send(
        [Buffer.concat(some.map(({ data }) => data))],
        [SAVEPOINT, ...this.prelude],
      );
      await connection.run(`RELEASE ${SAVEPOINT}`);
      return undefined;
    } catch (error) {
      if (!isAboutARow(error)) throw error;
      await connection.run(`ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}`);
      return error;
    }
  }

  private refuse(row: Omit<Row, 'data'>, error: PgkitError): void {
    this.reject(row, located(error, this.setup.file.name, row));
  }

  private async attempt(all: Row[]): Promise<void> {
    // The next to be tried comes last.
    for (const stack = [all]; stack.length > 0;) {
      const some = stack.pop() ?? [];
      const [first] = some;
      const error = first && (await this.send(some));
      if (!error) continue;
      if (some.length > 1) stack.push(...splitAtSuspect(some, error).reverse());
      else if (!this.mayReferAhead(error)) this.refuse(first, error);
      else this.postponed.push([{ ...first, raw: Buffer.from(first.raw), data: Buffer.from(first.data) }, error]);
    }
  }

  private mayReferAhead({ server, detail }: PgkitError): boolean {
    return (
      server?.code === SqlState.foreignKeyViolation &&
      this.postponed.length < MAX_POSTPONED &&
      detail?.endsWith(`"${server.table ?? ''}".`) === true
    );
  }
}

/**
 * The server's line is only a guess at the row, since a field may hold line breaks; a wrong one just costs another try.
 */
function splitAtSuspect(some: Row[], { server }: PgkitError): Row[][] {
  const suspect = Number(/^COPY .*?, line (\d+)/m.exec(server?.where ?? '')?.[1]) - 1;
  const middle = some.length >> 1;
  if (!(suspect < some.length)) return [some.slice(0, middle), some.slice(middle)];
  // The rest is halved too, or a file full of bad rows would be sent again for each of them.
  const rest = suspect + 1 + ((some.length - suspect) >> 1);
  return [some.slice(0, suspect), some.slice(suspect, suspect + 1), some.slice(suspect + 1, rest), some.slice(rest)];
}
