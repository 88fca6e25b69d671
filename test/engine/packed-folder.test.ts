import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { PackedFolder, packFolder } from '../../lib/engine/embedded/packed-folder.js';
import { tempFolder } from '../support/folders.js';
import { lines } from '../support/sql-text.js';

const PAGE = 'x'.repeat(8192);
const FILES = { 'a/1': PAGE, 'b/1': PAGE, 'c/1': 'y'.repeat(8192), 'c/empty': '', log: lines(300_000, String) };

function packed(): string {
  const [folder, file] = [tempFolder(FILES), path.join(tempFolder(), 'packed')];
  fs.mkdirSync(path.join(folder, 'bare'));
  packFolder(folder, file);
  return file;
}

test('a folder comes back as it was, and equal files are stored once', async () => {
  const [file, folder] = [packed(), tempFolder()];
  const opened = PackedFolder.open(file)!;
  await opened.unpack(folder, undefined, (name) => name.startsWith('c'));
  expect(fs.readdirSync(folder)).toEqual(['c']);
  await opened.unpack(folder, undefined, (name) => !name.startsWith('c'));
  opened.close();
  expect(fs.readdirSync(folder).sort()).toEqual(['a', 'b', 'bare', 'c', 'log']);
  for (const [name, content] of Object.entries(FILES))
    expect(fs.readFileSync(path.join(folder, name), 'utf8') === content, name).toBe(true);
  expect(fs.statSync(file).size).toBeLessThan(FILES.log.length + 3 * PAGE.length);
});

test.for<[string, (file: string) => void]>([
  ['is missing', (file) => fs.rmSync(file)],
  ['is empty', (file) => fs.truncateSync(file, 0)],
  ['is cut short', (file) => fs.truncateSync(file, 100_000)],
  ['has a wrong byte', (file) => fs.writeFileSync(file, 'z', { flag: 'r+' })],
])('a file that %s is not opened', ([, damage]) => {
  const file = packed();
  damage(file);
  expect(PackedFolder.open(file)).toBeUndefined();
});
