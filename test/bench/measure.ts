import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { openEngine } from '../../lib/engine/open-engine.js';
import { CLI, succeed } from '../support/processes.js';
import { CORPUS } from '../support/requirements.js';
import type { StockServer } from '../support/stock-server.js';

export const RUNS = Number(process.env.BENCH_RUNS ?? 3);
export const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'pgkit-bench-'));

// As root, PostgreSQL's user has to reach the binaries in the cache.
fs.chmodSync(scratch, 0o711);
export const cache = path.join(scratch, 'cache');
export const env = { PGKIT_CACHE_DIR: cache };

export async function seconds(work: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

export function median(samples: number[]): number {
  return samples.toSorted((a, b) => a - b)[samples.length >> 1]!;
}

/** Runs the contenders in turn, so that a slow spell of the machine hits them alike, and gives each one's median. */
export async function medians<Name extends string>(
  contenders: Record<Name, () => Promise<number>>,
  runs = RUNS,
): Promise<Record<Name, number>> {
  const names = Object.keys(contenders) as Name[];
  const samples = new Map(names.map((name) => [name, [] as number[]]));
  for (let round = 0; round < runs; round++)
    for (const name of names) samples.get(name)!.push(await contenders[name]());
  return Object.fromEntries(names.map((name) => [name, median(samples.get(name)!)])) as Record<Name, number>;
}

export function pgkit(...args: string[]): Promise<string> {
  return succeed(process.execPath, [CLI, ...args], { env });
}

const memoryProbe = path.join(scratch, 'peak-memory.mjs');
const memoryReport = path.join(scratch, 'peak-memory.txt');
// On Linux, maxRSS starts out at the parent's size.
fs.writeFileSync(
  memoryProbe,
  `import fs from 'node:fs';
   const peak = () => process.platform === 'linux'
     ? /VmHWM:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1]
     : String(process.resourceUsage().maxRSS);
   process.on('exit', () => fs.writeFileSync(${JSON.stringify(memoryReport)}, peak()));`,
);

/** Node's arguments for a run of pgkit after which `peakMegabytes` can be asked. */
export const MEASURED_CLI = ['--import', pathToFileURL(memoryProbe).href, CLI];

export function peakMegabytes(): number {
  return (Number(fs.readFileSync(memoryReport, 'utf8')) * 1024) / 1e6;
}

/** Runs pgkit, and gives its peak memory in megabytes. */
export async function measured(...args: string[]): Promise<number> {
  await succeed(process.execPath, [...MEASURED_CLI, ...args], { env });
  return peakMegabytes();
}

/** The URL of an empty database, on a server that has nothing left to write. */
export async function freshDatabase(stock: StockServer): Promise<string> {
  await psql(stock.url(), '-c', 'DROP DATABASE IF EXISTS bench', '-c', 'CREATE DATABASE bench', '-c', 'CHECKPOINT');
  return stock.url('bench');
}

export function psql(url: string, ...args: string[]): Promise<string> {
  return succeed('psql', ['-X', '-q', '-v', 'ON_ERROR_STOP=1', '-d', url, ...args]);
}

export async function digestOf(...target: string[]): Promise<string> {
  const sql = fs.readFileSync(path.join(CORPUS, 'digest.sql'), 'utf8');
  return JSON.parse(await pgkit('query', '--format', 'json', ...target, sql))[0].digest;
}

export async function expectDigest(expected: string, ...target: string[]): Promise<void> {
  const digest = await digestOf(...target);
  if (digest !== expected) throw new Error(`the data differs: digest ${digest}, expected ${expected}`);
}

export function freshFolder(): string {
  const folder = path.join(scratch, 'data');
  fs.rmSync(folder, { recursive: true, force: true });
  return folder;
}

export function report(
  work: string,
  figures: string,
  value: number,
  bound: { atMost: number } | { atLeast: number },
  unit = 'x',
): void {
  const met = 'atMost' in bound ? value <= bound.atMost : value >= bound.atLeast;
  const target = 'atMost' in bound ? `at most ${bound.atMost}` : `at least ${bound.atLeast}`;
  console.log(
    `${met ? 'met   ' : 'MISSED'}  ${work}: ${value.toFixed(2)}${unit} (target ${target}${unit})` +
      (figures && `; ${figures}`),
  );
  if (!met) process.exitCode = 1;
}

export function reportTime(work: string, own: number, baseline: number, atMost: number): void {
  report(work, `${own.toFixed(2)} s and ${baseline.toFixed(2)} s`, own / baseline, { atMost });
}

export interface Cost {
  seconds: number;
  megabytes: number;
}

/** For ten times the input. Sorting makes index builds grow a little faster than that. */
export function reportGrowth(work: string, small: Cost, large: Cost, isStreamed = true): void {
  reportTime(`${work}, time`, large.seconds, small.seconds, 13);
  const figures = `${small.megabytes.toFixed(0)} MB for the smaller`;
  if (isStreamed) report(`${work}, peak memory`, figures, large.megabytes, { atMost: 200 }, ' MB');
  else console.log(`        its peak memory: ${large.megabytes.toFixed(0)} MB; ${figures}`);
}

/** A time that has no target of its own. */
export function alsoTime(how: string, own: number, baseline: number): void {
  console.log(`        ${how}: ${(own / baseline).toFixed(2)}x; ${own.toFixed(2)} s`);
}

/** The time of an import into a new data folder. */
export async function importTime(file: string, digest: string, { isRunning = false } = {}): Promise<number> {
  const dataDir = freshFolder();
  const engine = isRunning ? await openEngine({ dataDir }) : undefined;
  try {
    const taken = await seconds(() => pgkit('import', '--data-dir', dataDir, file));
    await expectDigest(digest, '--data-dir', dataDir);
    return taken;
  } finally {
    await engine?.close();
  }
}
