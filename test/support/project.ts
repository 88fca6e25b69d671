import fs from 'node:fs';
import path from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { tempFolder } from './folders.js';
import { CLI, pgkit, start, succeed, until } from './processes.js';

/** A developer's project folder. Whatever server it starts is stopped when the test ends. */
export function newProject(files: Record<string, string> = {}) {
  const cwd = tempFolder(files);
  const env = { XDG_STATE_HOME: path.join(cwd, '.state'), GIT_CONFIG_GLOBAL: '/dev/null' };
  onTestFinished(async () => {
    await pgkit(['stop'], { cwd });
  });
  const ok = (...args: string[]) => succeed(process.execPath, [CLI, ...args], { cwd, env });
  return {
    cwd,
    env,
    ok,
    pgkit: (args: string[], input = '') => pgkit(args, { cwd, env, input }),
    read: (file: string) => fs.readFileSync(path.join(cwd, file), 'utf8'),
    write: (file: string, text: string) => fs.writeFileSync(path.join(cwd, file), text),
    git: (...args: string[]) => succeed('git', args, { cwd, env }),
    url: async () => (await ok('url')).trim(),
    status: async () => JSON.parse(await ok('status', '--format', 'json')),
    inTerminal: (command: string) => inTerminal(command, cwd, env),
  };
}

/** A client that stays connected, as an app's pool does. */
export async function connectApp(url: string): Promise<pg.Client> {
  const client = new pg.Client({ connectionString: url, application_name: 'app' }).on('error', () => undefined);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

export async function askOnce(url: string, sql: string): Promise<unknown[]> {
  const client = await connectApp(url);
  return (await client.query({ text: sql, rowMode: 'array' }).finally(() => client.end())).rows.flat();
}

/** Runs a pgkit command in a pseudo-terminal, which `script` provides. */
function inTerminal(command: string, cwd: string, env: NodeJS.ProcessEnv) {
  const { child, output, finished } = start(
    'script',
    ['-qec', `stty cols 100; exec "$NODE" "$CLI" ${command}`, '/dev/null'],
    {
      cwd,
      env: { ...env, TERM: 'xterm', NODE: process.execPath, CLI },
    },
  );
  onTestFinished(async () => {
    child.kill('SIGTERM');
    await finished;
  });
  const screen = () => stripVTControlCharacters(output.stdout).replaceAll('\r', '');
  let seen = 0;
  /** Waits for text that comes after all that was waited for before, and gives what came up to its end. */
  const sees = async (text: string) => {
    await until(text, () => screen().includes(text, seen) || child.exitCode !== null);
    if (!screen().includes(text, seen)) throw new Error(`the terminal never showed ${text}:\n${screen()}`);
    return screen().slice(seen, (seen = screen().indexOf(text, seen) + text.length));
  };
  return {
    sees,
    finished,
    types: (keys: string, expected: string) => (child.stdin!.write(keys), sees(expected)),
  };
}
