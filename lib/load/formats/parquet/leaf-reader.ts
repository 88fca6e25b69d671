import type { ColumnMetaData, DecodedArray, PageHeader, SchemaTree } from 'hyparquet';
import { parquetHeader } from 'hyparquet/src/column.js';
import { DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { decompressPage, readDataPage, readDataPageV2 } from 'hyparquet/src/datapage.js';
import { readPlain } from 'hyparquet/src/plain.js';
import { crc32 } from 'node:zlib';
import type { Spool } from '../../../input/spool.js';
import { CODECS } from './codecs.js';
import { plainStrings } from './plain-strings.js';

/** A value as it is stored, before its logical type gives it a meaning. */
export type Physical = boolean | number | bigint | Buffer;

export interface Storage {
  file: Spool;
  /** For large pages, until their row group ends. */
  scratch: Spool;
}

type Values = (index: number) => Physical | undefined;

const BYTES_PER_STEP = 4096;

const viewOf = (bytes: Uint8Array): { view: DataView; offset: number } => ({
  view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length),
  offset: 0,
});

/**
 * Reads the values of one stored column, a page at a time.
 * The library's own readers hold a whole row group, and turn decimals and timestamps into floats.
 */
export class LeafReader {
  private chunk: ColumnMetaData | undefined;
  private position = 0;
  /** Entries of the chunk that lie in later pages. */
  private unread = 0;
  private dictionary: Values = () => undefined;
  private values: Values = () => undefined;
  private definitions: ArrayLike<number> = [];
  private repetitions: ArrayLike<number> = [];
  private count = 0;
  private entry = 0;
  private value = 0;

  constructor(
    private readonly storage: Storage,
    /** From the root to the column. */
    private readonly schemaPath: SchemaTree[],
  ) {}

  start(chunk: ColumnMetaData): void {
    const offsets = [chunk.dictionary_page_offset, chunk.data_page_offset].map(Number).filter((offset) => offset > 0);
    [this.chunk, this.position, this.unread] = [chunk, Math.min(...offsets), Number(chunk.num_values)];
    this.count = this.entry = 0;
  }

  get isAtEnd(): boolean {
    while (this.entry === this.count && this.unread > 0) this.readPage();
    return this.entry === this.count;
  }

  /** Of the next entry: how many of the optional and repeated fields above it are present. */
  get definition(): number {
    if (this.isAtEnd) throw new Error('a column has fewer values than the file has rows');
    return this.definitions[this.entry] ?? 0;
  }

  /** Of the next entry: the depth of the list that it continues, or 0. */
  get repetition(): number {
    return this.isAtEnd ? 0 : (this.repetitions[this.entry] ?? 0);
  }

  /** Passes an entry that has no value. */
  skip(): void {
    if (!this.isAtEnd) this.entry++;
  }

  take(): Physical {
    const value = this.isAtEnd ? undefined : this.values(this.value++);
    if (value === undefined) throw new Error('a page lacks a value');
    this.entry++;
    return value;
  }

  private readPage(): void {
    const { schemaPath } = this;
    const { type, codec, path_in_schema: pathInSchema } = this.chunk as ColumnMetaData;
    const { element } = schemaPath.at(-1) as SchemaTree;
    const decoder = { type, codec, pathInSchema, element, schemaPath, compressors: CODECS, parsers: DEFAULT_PARSERS };
    const header = this.readHeader();
    const end = this.position + header.compressed_page_size;
    if (!(end >= this.position && end <= this.storage.file.size)) throw new Error('a page lies outside the file');
    const stored = this.storage.file.slice(this.position, end);
    this.position = end;
    if (header.crc !== undefined && crc32(stored) !== header.crc >>> 0) throw new Error("a page's checksum is wrong");
    const unpacked = (): Uint8Array => decompressPage(stored, header.uncompressed_page_size, codec, CODECS);
    const { dictionary_page_header: words, data_page_header: first, data_page_header_v2: second } = header;
    if (words) this.dictionary = compact(readPlain(viewOf(unpacked()), type, words.num_values, element.type_length));
    const data = first ?? second;
    if (!data) return;
    const levelEncodings = [first?.definition_level_encoding, first?.repetition_level_encoding];
    // The library would make an object for each string at once. Asked for booleans, it reads little but the levels.
    const strings = first?.encoding === 'PLAIN' && type === 'BYTE_ARRAY' ? unpacked() : undefined;
    const page = first
      ? readDataPage(strings ?? unpacked(), first, strings ? { ...decoder, type: 'BOOLEAN' } : decoder)
      : readDataPageV2(stored, header, decoder);
    const levels = [page.definitionLevels, page.repetitionLevels] as const;
    // The library would read these as if they were run-length encoded.
    if (levels.some(({ length }, index) => length > 0 && levelEncodings[index] === 'BIT_PACKED'))
      throw new Error('its levels have the obsolete encoding BIT_PACKED');
    [this.definitions, this.repetitions] = levels;
    if (strings) {
      let start = 0;
      for (const { length } of levels) if (length > 0) start += 4 + viewOf(strings).view.getUint32(start, true);
      this.values = plainStrings(strings.subarray(start), this.storage.scratch);
    } else if (data.encoding.endsWith('_DICTIONARY')) {
      const indexes = Uint32Array.from(page.dataPage as ArrayLike<number>);
      this.values = lookUp(this.dictionary, indexes);
    } else this.values = compact(page.dataPage);
    this.unread -= this.count = data.num_values;
    this.entry = this.value = 0;
  }

  /** Its length is not stored, and its statistics may make it long. */
  private readHeader(): PageHeader {
    for (let length = BYTES_PER_STEP; ; length *= 16) {
      const reader = viewOf(this.storage.file.slice(this.position, this.position + length));
      const isLastTry = this.position + length >= this.storage.file.size || length > BYTES_PER_STEP ** 2;
      try {
        const header = parquetHeader(reader);
        if (reader.offset >= reader.view.byteLength) throw new Error('the header of a page is cut short');
        this.position += reader.offset;
        return header;
      } catch (error) {
        if (isLastTry) throw error;
      }
    }
  }
}

function lookUp(dictionary: Values, indexes: Uint32Array): Values {
  return (index) => dictionary(indexes[index] ?? -1);
}

function compact(decoded: DecodedArray): Values {
  return decoded[0] instanceof Uint8Array ? sliced(...joined(decoded as Uint8Array[])) : indexed(decoded);
}

function indexed(decoded: DecodedArray): Values {
  return (index) => decoded[index] as Physical | undefined;
}

/** An object for each string would take several times the memory of the page. */
function joined(strings: Uint8Array[]): [bytes: Buffer, ends: Uint32Array] {
  let end = 0;
  return [Buffer.concat(strings), Uint32Array.from(strings, ({ length }) => (end += length))];
}

function sliced(bytes: Buffer, ends: Uint32Array): Values {
  return (index) => (index >= 0 && index < ends.length ? bytes.subarray(ends[index - 1] ?? 0, ends[index]) : undefined);
}
