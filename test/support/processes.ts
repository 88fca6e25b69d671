import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { packageRoot } from '../../lib/package-root.js';

export const CLI = path.join(packageRoot, 'dist/cli/main.js');

export interface Finished {
  status: number | null;
  stdout: string;
  stderr: string;
}

export interface Running {
  child: ChildProcess;
  finished: Promise<Finished>;
  output: { stdout: string; stderr: string };
}

type Options = SpawnOptions & { input?: string | Buffer };

/** The environment without the settings that a developer may have for their own databases. */
export function cleanEnv(extra: NodeJS.ProcessEnv = {}): NodeJS.ProcessEnv {
  const kept = Object.entries(process.env).filter(([name]) => !/^(?:PG|FORCE_COLOR|npm_(?!config))/.test(name));
  return { ...Object.fromEntries(kept), ...extra };
}

/** Standard input stays open unless `input` is given. */
export function start(program: string, args: string[], { input, env, ...options }: Options = {}): Running {
  const child = spawn(program, args, { ...options, env: cleanEnv(env) });
  const output = { stdout: '', stderr: '' };
  child.stdout?.setEncoding('utf8').on('data', (text: string) => (output.stdout += text));
  child.stderr?.setEncoding('utf8').on('data', (text: string) => (output.stderr += text));
  child.stdin?.on('error', () => undefined);
  if (input !== undefined) child.stdin?.end(input);
  const finished = new Promise<Finished>((resolve, reject) => {
    child.on('error', reject).on('close', (status) => resolve({ status, ...output }));
  });
  return { child, finished, output };
}

export function run(program: string, args: string[], options: Options = {}): Promise<Finished> {
  return start(program, args, { input: '', ...options }).finished;
}

/** Gives standard output, or throws with standard error. */
export async function succeed(program: string, args: string[], options: Options = {}): Promise<string> {
  const { status, stdout, stderr } = await run(program, args, options);
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} exited with ${status}:\n${stderr}${stdout}`);
  return stdout;
}

export function pgkit(args: string[], options: Options = {}): Promise<Finished> {
  return run(process.execPath, [CLI, ...args], options);
}

export function startPgkit(args: string[], options: Options = {}): Running {
  return start(process.execPath, [CLI, ...args], options);
}

export async function until<Value>(what: string, probe: () => Value | Promise<Value>): Promise<NonNullable<Value>> {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline; await sleep(20)) {
    const value = await probe();
    if (value) return value;
  }
  throw new Error(`gave up waiting for ${what}`);
}

/** The postmaster of a data folder, going by its pid file. */
export function postmasterPid(dataDir: string): number | undefined {
  try {
    return (
      Number(fs.readFileSync(path.join(dataDir, 'postgres/data/postmaster.pid'), 'utf8').split('\n')[0]) || undefined
    );
  } catch {
    return undefined;
  }
}

export function isAlive(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || fs.readFileSync(`/proc/${pid}/cmdline`).length > 0;
  } catch {
    return false;
  }
}

/** No process of this data folder, and nothing in it or in `temporary` that a running command would have. */
export async function expectNoRemains(dataDir: string, temporary: string): Promise<void> {
  const inside = (link: string) => {
    try {
      return fs.readlinkSync(link).startsWith(dataDir);
    } catch {
      return false;
    }
  };
  const listed = (folder: string) => (fs.existsSync(folder) ? fs.readdirSync(folder) : []);
  const remains = () => [
    ...listed('/proc').filter((pid) => inside(`/proc/${pid}/cwd`)),
    ...[temporary, path.join(dataDir, 'users'), path.join(dataDir, 'journal')].flatMap(listed),
    ...listed(dataDir).filter((name) => /draft|backlog/.test(name)),
  ];
  await until('the clean-up', () => remains().length === 0).catch(() => {
    throw new Error(`these remain: ${remains().join(', ')}`);
  });
}
