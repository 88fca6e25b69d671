import fs from 'node:fs';
import path from 'node:path';
import { messageOf, PgkitError } from '../errors.js';
import { isLineEnd } from '../sql/bytes.js';

/**
 * Bad rows as they were in the file, under its header, so that they can be mended and loaded again;
 * their reasons go in a log beside them.
 */
export class Rejects {
  count = 0;
  /** By the header that their rows stand under. */
  private readonly outputs = new Map<string, { file: string; descriptor: number }>();
  private log: number | undefined;

  constructor(
    private readonly file: string,
    private readonly maxErrors: number | undefined,
    private readonly isDryRun: boolean,
  ) {}

  get files(): string[] {
    return Array.from(this.outputs.values(), ({ file }) => file);
  }

  add(header: Buffer | undefined, raw: Buffer, error: PgkitError): void {
    if (++this.count > (this.maxErrors ?? Infinity)) {
      error.hint = `that is one more bad row than --max-errors ${this.maxErrors ?? 0} allows`;
      throw error;
    }
    if (this.isDryRun) return;
    const { location, message, detail, server } = error;
    const reason = [message, detail, server?.where]
      .filter(Boolean)
      .join('; ')
      .replace(/\p{Cc}/gu, ' ');
    this.write(() => {
      fs.writeFileSync(this.outputFor(header), withLineEnding(raw));
      fs.writeFileSync(
        (this.log ??= fs.openSync(`${this.file}.log`, 'w')),
        `${location?.file ?? ''}:${location?.line ?? 0}: ${reason}\n`,
      );
    });
  }

  /** Before the commit: rows that are in neither the table nor a file would be lost. */
  finish(): void {
    if (this.isDryRun) return;
    this.write(() => {
      for (const { descriptor } of this.outputs.values())
        if (fs.fstatSync(descriptor).isFile()) fs.fsyncSync(descriptor);
      // What an earlier run left would be taken for this one's.
      if (this.count === 0)
        for (const file of [this.file, `${this.file}.log`])
          if (fs.statSync(file, { throwIfNoEntry: false })?.isFile()) fs.truncateSync(file);
    });
  }

  close(): void {
    for (const descriptor of [this.log, ...Array.from(this.outputs.values(), (output) => output.descriptor)])
      if (descriptor !== undefined) fs.closeSync(descriptor);
  }

  private outputFor(header: Buffer | undefined): number {
    const key = header?.toString('latin1').trimEnd() ?? '';
    let output = this.outputs.get(key);
    if (!output) {
      const { dir, name, ext } = path.parse(this.file);
      const file = this.outputs.size === 0 ? this.file : path.join(dir, `${name}.${this.outputs.size + 1}${ext}`);
      this.outputs.set(key, (output = { file, descriptor: fs.openSync(file, 'w') }));
      if (header) fs.writeFileSync(output.descriptor, withLineEnding(header));
    }
    return output.descriptor;
  }

  private write(work: () => void): void {
    try {
      work();
    } catch (error) {
      throw new PgkitError('output', `cannot write ${this.file}`, { detail: messageOf(error) });
    }
  }
}

function withLineEnding(record: Buffer): Buffer {
  return isLineEnd(record.at(-1) ?? 0) ? record : Buffer.concat([record, Buffer.from('\n')]);
}
