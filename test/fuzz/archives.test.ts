import fc from 'fast-check';
import fs from 'node:fs';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import tar from 'tar-stream';
import { expect, test } from 'vitest';
import { customArchive, type Entry } from '../support/archives.js';
import { tempFolder } from '../support/folders.js';
import { chunkSize, damaged } from '../support/fuzzing.js';
import { seeded } from '../support/property.js';
import { chunked, outcome, script, unpacked } from '../support/readers.js';

const ROWS = '1\tAda\n\\.\n\n';
const ENCODING = { type: 'ENCODING', definition: "SET client_encoding = 'UTF8';" };
const DATA = { type: 'TABLE DATA', name: 't', copy: 'COPY t FROM stdin;\n', data: ROWS };
const ENTRIES: Entry[] = [
  ENCODING,
  { type: 'TABLE', name: 't', owner: 'ada', definition: 'CREATE TABLE t ();', drop: 'DROP TABLE t;' },
  { type: 'BLOB METADATA', definition: '7\n', owner: 'ada' },
  { type: 'BLOBS', objects: { 7: 'content' } },
  { type: 'ACL', name: 'LARGE OBJECTS 7', definition: 'GRANT ALL ON LARGE OBJECT 7 TO PUBLIC;', dependencies: [3] },
  DATA,
];

/** The table of contents of a folder. Its last entry names a file where a custom archive's has an offset. */
function folderToc(): Buffer {
  const text = customArchive(16, 'none', [ENCODING, DATA]).toString('latin1');
  const [first, second] = text.split('\x01\0\0\0\0\0\0\0\0\0\x02\0\0\0');
  const entry = second!.slice(0, second!.indexOf('\x01\0\0\0\0\0\0\0\0\x01\0\x02'));
  return Buffer.from(`${first!}\0\0\0\0\0\0\x02\0\0\0${entry}\0\x05\0\0\x002.dat`, 'latin1').fill(5, 10, 11);
}

function tarOf(toc: Buffer): Promise<Buffer> {
  const pack = tar.pack();
  pack.entry({ name: 'toc.dat', mtime: new Date(0) }, toc);
  pack.entry({ name: '2.dat', mtime: new Date(0) }, ROWS);
  pack.finalize();
  return buffer(pack);
}

/** Damage gives a whole script or a coded error. Without its magic number, the input is passed on as plain text. */
async function survivesDamage(valid: Buffer, runs: number, read: (bytes: Buffer, size: number) => Promise<string>) {
  expect(await read(valid, 7)).toContain(`COPY t FROM stdin;\n${ROWS}`);
  await fc.assert(
    fc.asyncProperty(damaged(valid), chunkSize, async (bytes, size) => {
      const result = await outcome(() => read(bytes, size));
      if (result !== bytes.toString('latin1')) expect(result).toMatch(/^(?:input|truncated|refused)$|dump complete\n$/);
    }),
    seeded(runs),
  );
}

test.for([
  [12, 'gzip'],
  [14, 'none'],
  [16, 'none'],
] as const)('a damaged custom archive of version 1.%i (%s)', ([minor, compression]) =>
  survivesDamage(customArchive(minor, compression, ENTRIES), 400, (bytes, size) => script(chunked(bytes, 8 * size))),
);

test('a damaged table of contents in a folder', async () => {
  const folder = tempFolder({ '2.dat': ROWS });
  await survivesDamage(folderToc(), 300, (bytes) => {
    fs.writeFileSync(path.join(folder, 'toc.dat'), bytes);
    return script(folder);
  });
});

test('a damaged tar archive', async () => {
  await survivesDamage(await tarOf(folderToc()), 300, (bytes, size) => script(chunked(bytes, 64 * size)));
});

test('damaged LZ4 frames', async () => {
  // Literals and a long match, a stored block, and a match that reaches into earlier blocks.
  const blocks = ['090000003f6162630300ff0000', '020000806465', '0500000004080010' + '66'];
  const valid = Buffer.from(`04224d18404000${blocks.join('')}00000000`.repeat(2), 'hex');
  const content = `${'abc'.repeat(93).slice(0, 277)}de`;
  expect((await unpacked([valid])).toString()).toBe(`${content}${content.slice(-8)}f`.repeat(2));
  await fc.assert(
    fc.asyncProperty(damaged(valid), chunkSize, async (bytes, size) => {
      const result = await outcome(() => unpacked(chunked(bytes, size)));
      expect(result).toEqual(await outcome(() => unpacked([bytes])));
      if (typeof result !== 'string') expect(result.length).toBeLessThanOrEqual(255 * bytes.length);
    }),
    seeded(500),
  );
});

test('LZ4 matches reach back a whole window, however small the blocks', async () => {
  const window = Buffer.from(Array.from({ length: 0xffff }, (_, index) => index % 251));
  // Each block repeats 18 bytes from 65,535 bytes before.
  const blocks = Buffer.from(`${'040000000effff00'.repeat(20_000)}00000000`, 'hex');
  const result = await unpacked([Buffer.from('04224d18404000ffff0080', 'hex'), window, blocks]);
  expect(result.equals(Buffer.alloc(window.length + 18 * 20_000, window))).toBe(true);
});
