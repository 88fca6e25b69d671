import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { valueOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { CLI, isAlive, postmasterPid, start, startPgkit, succeed, until, type Running } from '../support/processes.js';

const PAST_GRACE_MS = 1500;

function track(running: Running): Running {
  onTestFinished(() => void running.child.kill('SIGKILL'));
  return running;
}

/** An import into a new database, whose main thread runs `code` once it has made a table. */
async function stuckImport(code: string) {
  const [dataDir, folder] = [tempFolder(), tempFolder()];
  const fifo = path.join(folder, 'fifo');
  await succeed('mkfifo', [fifo]);
  const preload = path.join(folder, 'stick.cjs');
  fs.writeFileSync(
    preload,
    `const fs = require('fs'), fifo = ${JSON.stringify(fifo)};
     process.on('SIGUSR2', () => { fs.writeSync(1, 'stuck'); ${code} });`,
  );
  const running = track(
    start(process.execPath, ['-r', preload, CLI, 'import', '--data-dir', dataDir, '-d', 'made', '-']),
  );
  running.child.stdin!.write('CREATE TABLE unfinished (a int);\n\\echo started\n');
  await until('the import', () => running.output.stdout.includes('started'));
  running.child.kill('SIGUSR2');
  await until('the fault', () => running.output.stdout.includes('stuck'));
  return { ...running, dataDir, engine: postmasterPid(dataDir)! };
}

test.for([
  ['SIGINT', 'a pattern', "/^(a+)+$/.test('a'.repeat(99) + 'b')", 'SIGKILL'],
  ['SIGTERM', 'a loop', 'for (;;);', 'SIGKILL'],
  ['SIGINT', 'a system call', 'fs.readFileSync(fifo)', 'SIGKILL'],
  ['SIGINT', 'a file operation in the background', 'fs.readFile(fifo, () => {})', 'SIGINT'],
] as const)('a second %s ends a process that is stuck in %s, and all is undone', async ([signal, , code, cause]) => {
  const { child, finished, dataDir, engine } = await stuckImport(code);
  child.kill(signal);
  // As a package runner passes on what the terminal has sent.
  await sleep(20);
  child.kill(signal);
  await sleep(PAST_GRACE_MS);
  expect(isAlive(child.pid!)).toBe(true);

  child.kill(signal);
  await finished;
  expect(child.signalCode).toBe(cause);
  await until('the engine to stop', () => !isAlive(engine));
  expect(fs.readdirSync(path.join(dataDir, 'journal'))).toEqual([]);
  expect(await valueOf("SELECT count(*) FROM pg_database WHERE datname = 'made'", { dataDir })).toBe('0');
});

test("under run, any number of signals are the command's", async () => {
  const script = `let count = 0; process.on('SIGTERM', () => ++count === 3 && process.exit(9));
    console.log('ready'); setTimeout(() => {}, 60000)`;
  const { child, output, finished } = track(startPgkit(['run', '--memory', '--', process.execPath, '-e', script]));
  await until('the command', () => output.stdout.includes('ready'));
  for (const pause of [PAST_GRACE_MS, 300, 0]) {
    child.kill('SIGTERM');
    await sleep(pause);
  }
  expect((await finished).status).toBe(9);
});
