import { PgkitError } from '../../errors.js';
import { ByteReader } from '../../input/byte-reader.js';
import type { Compression } from '../../input/decompress.js';

/** Minor numbers of the archive versions 1.x. */
const [OLDEST, NEWEST] = [12, 16];
const [WITH_ACCESS_METHOD, WITH_ALGORITHM, WITH_RELKIND] = [14, 15, 16];
const CUSTOM_FORMAT = 1;
const ALGORITHMS: (Compression | undefined)[] = [undefined, 'zlib', 'lz4', 'zstd'];
const TIME_FIELDS = 7;
const MAX_STRING_BYTES = 256 * 1024 * 1024;

/** Strings have a character for each byte: they are in the dump's own encoding. */
export interface TocEntry {
  id: number;
  hasData: boolean;
  name: string;
  type: string;
  definition: string;
  drop: string;
  copy: string;
  schema: string;
  /** Undefined where it does not apply, and empty for the default. */
  tablespace: string | undefined;
  accessMethod: string | undefined;
  owner: string;
  dependencies: number[];
  /** In a tar or directory archive. */
  file: string;
}

export interface Toc {
  isCustom: boolean;
  /** Of a custom archive's data. */
  compression: Compression | undefined;
  /** The server's major version. NaN if the archive does not say. */
  dumpedFrom: number;
  entries: TocEntry[];
}

export function damaged(name: string, detail: string): PgkitError {
  return new PgkitError('input', `${name} is a damaged archive: ${detail}`, {
    hint: 'a text-mode transfer, docker run -t or a PowerShell redirect does this; write it with pg_dump --file',
  });
}

export function cutShort(name: string, detail = 'the archive ends too early'): PgkitError {
  return new PgkitError('truncated', `${name} is truncated: ${detail}`, { hint: 'make or copy the dump again' });
}

/** Reads the numbers and strings that pg_dump's archives are made of. */
export class ArchiveReader extends ByteReader {
  private intSize = 4;

  constructor(
    input: AsyncIterator<Buffer, void>,
    readonly name: string,
  ) {
    super(input, () => cutShort(name));
  }

  async int(): Promise<number> {
    return this.decodeInt(await this.bytes(1 + this.intSize));
  }

  intAtHand(): number | undefined {
    const bytes = this.bytesAtHand(1 + this.intSize);
    return bytes && this.decodeInt(bytes);
  }

  /** A sign byte, then the magnitude. */
  private decodeInt(bytes: Buffer): number {
    if (bytes.readUInt8() > 1) throw damaged(this.name, 'a number is malformed');
    return (bytes[0] ? -1 : 1) * bytes.readUIntLE(1, this.intSize);
  }

  async toc(): Promise<Toc> {
    const { name } = this;
    if ((await this.bytes(5)).toString('latin1') !== 'PGDMP') throw damaged(name, 'its table of contents is not one');
    const [major = 0, minor = 0, , intSize = 0, offsetSize = 0, format] = await this.bytes(6);
    if (major !== 1 || minor < OLDEST || minor > NEWEST) {
      const age = major > 1 || minor > NEWEST ? 'newer' : 'older';
      throw new PgkitError(
        'refused',
        `${name} is an archive of version ${major}.${minor}, ` +
          `${age} than the 1.${OLDEST} to 1.${NEWEST} that pgkit reads`,
        {
          hint: 'turn it into SQL with the pg_restore that belongs to it: pg_restore --file dump.sql',
        },
      );
    }
    if (intSize < 1 || intSize > 6) throw damaged(name, 'its header is malformed');
    this.intSize = intSize;
    // Before there was a choice of algorithm, this was zlib's level.
    const algorithm = minor >= WITH_ALGORITHM ? await this.byte() : Number((await this.int()) !== 0);
    if (algorithm >= ALGORITHMS.length) throw damaged(name, 'its compression is unknown');
    for (let field = 0; field < TIME_FIELDS; field++) await this.int();
    // The database's name, and the versions of the server and of pg_dump.
    const [, serverVersion] = await this.strings(3);
    const dumpedFrom = Number(/^\d+/.exec(serverVersion ?? '')?.[0]);
    const isCustom = format === CUSTOM_FORMAT;
    const entries: TocEntry[] = [];
    const count = await this.int();
    while (entries.length < count) entries.push(await this.entry(minor, isCustom ? 1 + offsetSize : undefined));
    if (!entries.some(({ type }) => type === 'ENCODING')) throw damaged(name, 'its table of contents is incomplete');
    return { isCustom, compression: ALGORITHMS[algorithm], dumpedFrom, entries };
  }

  private async entry(minor: number, offsetBytes: number | undefined): Promise<TocEntry> {
    const id = await this.int();
    const hasData = (await this.int()) !== 0;
    const [, , name = '', type = ''] = await this.strings(4);
    if (id <= 0 || !/^[A-Za-z_][\w ]*$/.test(type)) throw damaged(this.name, 'an entry is malformed');
    // Its section.
    await this.int();
    const [definition = '', drop = '', copy = '', schema = '', tablespace] = await this.strings(5);
    const accessMethod = minor >= WITH_ACCESS_METHOD ? await this.string() : undefined;
    if (minor >= WITH_RELKIND) await this.int();
    const [owner = ''] = await this.strings(2);
    const dependencies: number[] = [];
    for (let other = await this.string(); other !== undefined; other = await this.string())
      dependencies.push(Number(other));
    // Data is read in order, which works on a pipe too, so its offset is not needed.
    if (offsetBytes !== undefined) await this.bytes(offsetBytes);
    const file = (offsetBytes === undefined ? await this.string() : undefined) ?? '';
    return {
      id,
      hasData,
      name,
      type,
      definition,
      drop,
      copy,
      schema,
      tablespace,
      accessMethod,
      owner,
      dependencies,
      file,
    };
  }

  private async string(): Promise<string | undefined> {
    const length = await this.int();
    if (length > MAX_STRING_BYTES || length < -1) throw damaged(this.name, 'a length is impossible');
    return length < 0 ? undefined : (await this.bytes(length)).toString('latin1');
  }

  private async strings(count: number): Promise<(string | undefined)[]> {
    const strings: (string | undefined)[] = [];
    while (strings.length < count) strings.push(await this.string());
    return strings;
  }
}
