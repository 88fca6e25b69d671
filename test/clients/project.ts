import fs from 'node:fs';
import path from 'node:path';
import { onTestFinished } from 'vitest';
import { uniqueName } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { projectOf } from '../support/migration-projects.js';
import { start } from '../support/processes.js';
import { CLIENTS } from '../support/requirements.js';

export type Command = [program: string, ...args: string[]];
export type Project = ReturnType<typeof copyProject>;

const QUIET = { CHECKPOINT_DISABLE: '1', PRISMA_HIDE_UPDATE_MESSAGE: '1', DO_NOT_TRACK: '1', NO_COLOR: '1' };
/** Debian's Go libraries are a GOPATH. */
const GO = { GO111MODULE: 'off', GOPATH: '/usr/share/gocode', GOFLAGS: '' };

/** npm keeps in `newer` only what differs, so a project that uses it finds the other packages one folder up. */
export function folderWithPackages(isNewer: boolean): string {
  const outer = tempFolder();
  fs.symlinkSync(path.join(CLIENTS, 'node_modules'), path.join(outer, 'node_modules'));
  if (!isNewer) return outer;
  const inner = path.join(outer, 'newer');
  fs.mkdirSync(inner);
  fs.symlinkSync(path.join(CLIENTS, 'newer/node_modules'), path.join(inner, 'node_modules'));
  return inner;
}

/**
 * A temporary copy of folders in `projects`, with the variables that `pgkit run` sets. Roles belong to the cluster,
 * which all tests share, so `app_reader` and `app_writer` get names of their own.
 */
export function copyProject(folders: string[], url: string, { isNewer = false } = {}) {
  const [reader, writer] = [uniqueName('reader'), uniqueName('writer')];
  const files = folders.flatMap((name) => {
    const folder = path.join(CLIENTS, 'projects', name);
    return fs
      .readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((file) => fs.statSync(path.join(folder, file)).isFile())
      .map((file) => [file, fs.readFileSync(path.join(folder, file), 'utf8')] as const);
  });
  const cwd = projectOf(
    Object.fromEntries(
      files.map(([file, text]) => [file, text.replaceAll('app_reader', reader).replaceAll('app_writer', writer)]),
    ),
    folderWithPackages(isNewer),
  );

  const { hostname, port, username, password, pathname } = new URL(url);
  const env = {
    ...QUIET,
    ...GO,
    NODE_ENV: 'development',
    DATABASE_URL: url,
    PGHOST: hostname,
    PGPORT: port,
    PGUSER: username,
    PGPASSWORD: decodeURIComponent(password),
    PGDATABASE: pathname.slice(1),
  };
  const launch = ([program, ...args]: Command) => {
    const running = start(program, args, { cwd, env, input: '' });
    onTestFinished(() => void running.child.kill('SIGKILL'));
    return running;
  };
  /** Runs commands until one fails. The output is both streams of all that ran. */
  const attempt = async (...commands: Command[]) => {
    let output = '';
    for (const command of commands) {
      const { status, stdout, stderr } = await launch(command).finished;
      output += stdout + stderr;
      if (status !== 0) return { status, output };
    }
    return { status: 0, output };
  };
  return {
    folder: cwd,
    reader,
    writer,
    launch,
    attempt,
    async run(...commands: Command[]): Promise<string> {
      const { status, output } = await attempt(...commands);
      if (status !== 0) throw new Error(`${JSON.stringify(commands)} exited with ${status}:\n${output}`);
      return output;
    },
    read: (file: string) => fs.readFileSync(path.join(cwd, file), 'utf8'),
  };
}
