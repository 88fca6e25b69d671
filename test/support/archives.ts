import { execFileSync } from 'node:child_process';
import { deflateSync } from 'node:zlib';

export const pack = (tool: 'zstd' | 'lz4', input: Buffer | string, ...flags: string[]) =>
  execFileSync(tool, ['-q', '-c', ...flags], { input, maxBuffer: 1 << 28 });

export interface Entry {
  type: string;
  name?: string;
  schema?: string;
  owner?: string;
  definition?: string;
  drop?: string;
  copy?: string;
  dependencies?: number[];
  data?: string;
  objects?: Record<number, string>;
}

const int = (value: number) => {
  const bytes = Buffer.of(value < 0 ? 1 : 0, 0, 0, 0, 0);
  bytes.writeUInt32LE(Math.abs(value), 1);
  return bytes;
};
const string = (text?: string) =>
  text === undefined ? int(-1) : Buffer.concat([int(Buffer.byteLength(text)), Buffer.from(text)]);

/** A custom archive of version 1.`minor`, for the versions that Debian's pg_dump does not write. */
export function customArchive(minor: number, compression: 'none' | 'gzip' | 'lz4' | 'zstd', entries: Entry[]): Buffer {
  const chunks = (text: string) => {
    const packed =
      compression === 'none'
        ? Buffer.from(text)
        : compression === 'gzip'
          ? deflateSync(text)
          : pack(compression, text, ...(compression === 'lz4' ? ['-BD', '-B4'] : []));
    return [int(packed.length), packed, int(0)];
  };
  const algorithm = ['none', 'gzip', 'lz4', 'zstd'].indexOf(compression);
  return Buffer.concat([
    Buffer.from('PGDMP'),
    Buffer.of(1, minor, 0, 4, 8, 1),
    minor >= 15 ? Buffer.of(algorithm) : int(-algorithm),
    ...[0, 0, 0, 1, 0, 120, 0].map(int),
    ...['shop', '17.0', '17.0'].map(string),
    int(entries.length),
    ...entries.flatMap((entry, index) => [
      ...[index + 1, Number(Boolean(entry.data ?? entry.objects))].map(int),
      ...['0', '0', entry.name ?? entry.type, entry.type].map(string),
      int(2),
      ...[entry.definition, entry.drop, entry.copy, entry.schema, undefined].map(string),
      ...(minor >= 14 ? [string()] : []),
      ...(minor >= 16 ? [int(0)] : []),
      ...[entry.owner, 'false', ...(entry.dependencies ?? []).map(String), undefined].map(string),
      Buffer.of(1, 0, 0, 0, 0, 0, 0, 0, 0),
    ]),
    ...entries.flatMap(({ data, objects }, index) =>
      objects
        ? [
            Buffer.of(3),
            int(index + 1),
            ...Object.entries(objects).flatMap(([oid, text]) => [int(Number(oid)), ...chunks(text)]),
            int(0),
          ]
        : data
          ? [Buffer.of(1), int(index + 1), ...chunks(data)]
          : [],
    ),
  ]);
}
