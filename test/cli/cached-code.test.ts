import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { tempFolder } from '../support/folders.js';
import { CLI, pgkit, succeed } from '../support/processes.js';

async function listPresets(cache: string): Promise<void> {
  const { status, stdout, stderr } = await pgkit(['presets'], { env: { PGKIT_CACHE_DIR: cache } });
  expect([status, stdout, stderr]).toEqual([0, expect.stringContaining('permissive'), '']);
}

test("a command's compiled code is kept, used as it is, and made anew when it is damaged", async () => {
  const cache = tempFolder();
  await listPresets(cache);
  expect(fs.readdirSync(cache)).toEqual([expect.stringMatching(/^code-.*-presets$/)]);
  const file = path.join(cache, fs.readdirSync(cache)[0]!);
  const { ino } = fs.statSync(file);
  await listPresets(cache);
  expect(fs.statSync(file).ino).toBe(ino);

  const damaged = fs.readFileSync(file).fill(0xff, 1000, 50_000);
  for (const content of [damaged, Buffer.alloc(0)]) {
    fs.writeFileSync(file, content);
    await listPresets(cache);
    expect(fs.readFileSync(file).equals(content)).toBe(false);
  }
});

test('only the newest files of code stay', async () => {
  const old = Array.from({ length: 40 }, (_, index) => [`code-${index}`, '']);
  const cache = tempFolder({ ...Object.fromEntries(old), 'cluster-kept': '' });
  for (const name of fs.readdirSync(cache)) fs.utimesSync(path.join(cache, name), 0, 0);
  await listPresets(cache);
  const names = fs.readdirSync(cache);
  expect([names.length, names]).toEqual([
    33,
    expect.arrayContaining(['cluster-kept', expect.stringMatching(/presets/)]),
  ]);
});

test('no cache is made for code, and one that others can write to is not used', async () => {
  const folder = tempFolder();
  await listPresets(path.join(folder, 'absent'));
  fs.chmodSync(folder, 0o777);
  await listPresets(folder);
  expect(fs.readdirSync(folder)).toEqual([]);
});

test('a long first run keeps the code that ran only at its start', async () => {
  const cachedSize = async (prelude: string) => {
    const [cache, preload] = [tempFolder(), path.join(tempFolder(), 'slow.cjs')];
    fs.writeFileSync(preload, prelude);
    const args = [
      '--stress-flush-code',
      '--require',
      preload,
      CLI,
      'query',
      '--data-dir',
      tempFolder(),
      'SELECT pg_sleep(1.5)',
    ];
    await succeed(process.execPath, args, { env: { PGKIT_CACHE_DIR: cache } });
    const [file] = fs.readdirSync(cache).filter((name) => name.startsWith('code-'));
    return fs.statSync(path.join(cache, file!)).size;
  };
  const collecting = `
    const { setFlagsFromString } = require('v8');
    setFlagsFromString('--expose-gc');
    const collect = require('vm').runInNewContext('gc');
    setFlagsFromString('--no-expose-gc');
    setTimeout(() => setInterval(collect, 10).unref(), 600).unref();`;
  expect((await cachedSize(collecting)) / (await cachedSize(''))).toBeGreaterThan(0.95);
});
