import { buffer } from 'node:stream/consumers';
import { crc32, deflateRawSync } from 'node:zlib';
import tar from 'tar-stream';

export type Files = Record<string, string | Buffer>;

export const INSERT = 'INSERT INTO t VALUES (1);\n';
/** INSERT, as bzip2 and xz write it. */
export const PACKED_INSERT = {
  bzip2: Buffer.from(
    'QlpoOTFBWSZTWXDj8QIAAAZegAAQQGAgCCIlnwAEACAAIiAYjNR6hTTIxMTEzII07OWPFgJATxqVT4u5IpwoSDhx+IEA',
    'base64',
  ),
  xz: Buffer.from(
    '/Td6WFoAAATm1rRGAgAhAQwAAACPmEGcAQAZSU5TRVJUIElOVE8gdCBWQUxV' +
      'RVMgKDEpOwoAAAC39FQee4G3SwABMhogGJQwH7bzfQEAAAAABFla',
    'base64',
  ),
};
/** Two lines that each include rows.xz. */
export const XZ_INCLUDER = Buffer.from(
  '/Td6WFoAAATm1rRGAgAhAQwAAACPmEGc4AAXABNdAC4aSkIDLYVuCcOKS1cE' + 'LjyoAAAAAGzJ/DytB/1tAAEvGBAV9iEftvN9AQAAAAAEWVo=',
  'base64',
);

const littleEndian = (width: 2 | 4, ...values: number[]) =>
  Buffer.concat(values.map((value) => Buffer.from(Uint32Array.of(value).buffer, 0, width)));

export function zipOf(files: Files, { method = 8, flags = 0 } = {}): Buffer {
  const [members, directory] = [[], []] as [Buffer[], Buffer[]];
  let offset = 0;
  for (const [file, content] of Object.entries(files)) {
    const [name, bytes] = [Buffer.from(file), Buffer.from(content)];
    const packed = method === 8 ? deflateRawSync(bytes) : bytes;
    const fields = [
      littleEndian(2, 20, flags, method, 0, 0),
      littleEndian(4, crc32(bytes), packed.length, bytes.length),
      littleEndian(2, name.length, 0),
    ];
    const member = Buffer.concat([Buffer.from('PK\x03\x04'), ...fields, name, packed]);
    members.push(member);
    directory.push(Buffer.from('PK\x01\x02\x14\0'), ...fields, Buffer.alloc(10), littleEndian(4, offset), name);
    offset += member.length;
  }
  const listing = Buffer.concat(directory);
  const counts = littleEndian(2, 0, 0, members.length, members.length);
  const end = [Buffer.from('PK\x05\x06'), counts, littleEndian(4, listing.length, offset), Buffer.alloc(2)];
  return Buffer.concat([...members, listing, ...end]);
}

export function tarOf(files: Files): Promise<Buffer> {
  const pack = tar.pack();
  for (const [name, content] of Object.entries(files)) pack.entry({ name, mtime: new Date(0) }, content);
  pack.finalize();
  return buffer(pack);
}
