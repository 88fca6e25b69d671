import type { PgkitError, SourceLocation } from '../../errors.js';
import { NEWLINE } from '../../sql/bytes.js';
import { locate } from '../../sql/locate.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';

/** So much of a block is kept for sending it again and for showing the row that failed. */
const KEPT_BYTES = 16 * 1024 * 1024;

export interface CopyPiece {
  bytes: Buffer;
  newlines: number;
}

export interface CopyData {
  /** Many rows that come from outside the script, which can be read on without them. */
  isApart?: boolean;
  /** Gives the place of the first row. */
  begin(): SourceLocation;
  read(): Promise<CopyPiece | undefined>;
}

/** The data of a COPY FROM STDIN. */
export class CopyBlock {
  lines = 0;
  /** Those that have gone to the server, each counted once. */
  linesSent = 0;
  private kept: Buffer[] = [];
  private keptSize = 0;
  /** Lines that came before what is kept. */
  private linesDropped = 0;
  private readonly keptLines: number[] = [];
  private hasDropped = false;
  private ended = false;
  private readonly firstLine: number;
  private readonly file: string;

  constructor(
    private readonly source: CopyData,
    private readonly onSent: (lines: number) => void,
    private readonly keptBytes = KEPT_BYTES,
  ) {
    ({ file: this.file, line: this.firstLine } = source.begin());
  }

  get canRepeat(): boolean {
    return !this.hasDropped;
  }

  /** The data from its start, which is possible as long as `canRepeat`. */
  async *data(): AsyncGenerator<Buffer, void> {
    let lines = 0;
    for (const [index, chunk] of [...this.kept].entries()) {
      this.noteSent((lines += this.keptLines[index] ?? 0));
      yield chunk;
    }
    for (let chunk = await this.read(); chunk; chunk = await this.read()) {
      this.noteSent(this.lines);
      yield chunk;
    }
  }

  /** Reads ahead, and tells whether all the data fits in what is kept. */
  async fitsInMemory(): Promise<boolean> {
    while (this.keptSize < this.keptBytes / 2 && (await this.read()));
    return this.ended;
  }

  /** Passes over the rest, which must never be taken for SQL. */
  async skip(): Promise<void> {
    while (await this.read());
  }

  /** `columns` are those of the data, for an error that names a key and no line. */
  locate(error: PgkitError, columns: readonly string[]): SourceLocation | undefined {
    const text = {
      bytes: Buffer.concat(this.kept),
      file: this.file,
      line: this.firstLine + this.linesDropped,
    };
    // The first context line that starts like this; later ones are the row's own data.
    const number = /^COPY .*?, line (\d+)/m.exec(error.server?.where ?? '')?.[1];
    if (number === undefined) {
      const offset = findKey(text.bytes, error, columns, this.hasDropped);
      return offset === undefined ? undefined : locate(text, offset);
    }
    const line = this.firstLine + Number(number) - 1;
    if (line < text.line || (line === text.line && this.hasDropped)) return { file: text.file, line };
    let offset = 0;
    for (let skipped = text.line; skipped < line; skipped++) offset = text.bytes.indexOf(NEWLINE, offset) + 1;
    return { ...locate(text, offset), line };
  }

  private noteSent(lines: number): void {
    if (lines <= this.linesSent) return;
    this.onSent(lines - this.linesSent);
    this.linesSent = lines;
  }

  private async read(): Promise<Buffer | undefined> {
    const item = this.ended ? undefined : await this.source.read();
    this.ended = !item;
    if (!item) return undefined;
    this.kept.push(item.bytes);
    this.keptLines.push(item.newlines);
    this.keptSize += item.bytes.length;
    this.lines += item.newlines;

    while (this.keptSize > this.keptBytes) {
      this.keptSize -= this.kept.shift()?.length ?? 0;
      this.linesDropped += this.keptLines.shift() ?? 0;
      this.hasDropped = true;
    }
    return item.bytes;
  }
}

/**
 * Keys that are checked when the COPY ends come with their values and no line. Gives the offset of a row that has them.
 */
function findKey(
  data: Buffer,
  { detail, server }: PgkitError,
  columns: readonly string[],
  startsMidLine: boolean,
): number | undefined {
  const [, names, values] = /^Key \(((?:[^)]|\)(?!=\())*)\)=\((.*)\) /s.exec(detail ?? '') ?? [];
  const fields = names?.split(', ').map((name) => columns.indexOf(name.replace(/^"(.*)"$/, '$1')));
  if (
    !hasSqlState({ server }, SqlState.foreignKeyViolation, SqlState.uniqueViolation) ||
    !fields ||
    fields.includes(-1)
  )
    return undefined;
  const matches: number[] = [];
  for (
    let start = startsMidLine ? data.indexOf(NEWLINE) + 1 : 0, end;
    (end = data.indexOf(NEWLINE, start)) >= 0;
    start = end + 1
  ) {
    const row = data.toString('utf8', start, end).replace(/\r$/, '');
    const cells = row.split(row.includes('\t') ? '\t' : ',');
    if (fields.map((field) => cells[field]).join(', ') === values) matches.push(start);
  }
  // Of two duplicates, the second is at fault.
  return (server?.code === SqlState.uniqueViolation ? matches[1] : undefined) ?? matches[0];
}
