import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../lib/package-root.js';

export const CORPUS = path.resolve(packageRoot, '../shared/corpus');

/** Debian keeps the server's programs off the PATH. */
export const SYSTEM_BIN = '/usr/lib/postgresql/15/bin';

export interface Requirement {
  name: string;
  met(): boolean;
}

export const corpus: Requirement = {
  name: 'the corpus of public dumps in ../shared',
  met: () => fs.existsSync(CORPUS),
};
export const systemServer: Requirement = {
  name: "Debian's PostgreSQL 15",
  met: () => fs.existsSync(`${SYSTEM_BIN}/postgres`),
};
export const OTHER_SERVERS = process.env.PGKIT_TEST_SERVERS ?? '/var/tmp/pgkit-test-servers';
export const otherServers: Requirement = {
  name: 'PostgreSQL 12, 13 and 19, and pg_dump 18 (test/support/install-servers)',
  met: () => [12, 13, 18, 19].every((major) => fs.existsSync(`${OTHER_SERVERS}/${major}/bin/postgres`)),
};
export const CLIENTS = path.join(packageRoot, 'test/clients');
export const clients: Requirement = {
  name: 'the migration tools (npm ci --prefix test/clients)',
  met: () => fs.existsSync(path.join(CLIENTS, 'newer/node_modules')),
};
export const dbmate: Requirement = {
  name: "dbmate's binary for Linux on x64",
  met: () => fs.existsSync(path.join(CLIENTS, 'node_modules/@dbmate/linux-x64')),
};
export const root: Requirement = { name: 'to run as root', met: () => process.getuid?.() === 0 };
export const linux: Requirement = { name: 'Linux', met: () => process.platform === 'linux' };

export function tool(name: string): Requirement {
  return { name, met: () => spawnSync('/bin/sh', ['-c', 'command -v "$0"', name]).status === 0 };
}

/** Undefined unless the package is installed. */
export function debianVersion(name: string): string | undefined {
  const { status, stdout } = spawnSync('dpkg-query', ['-W', '-f', '${db:Status-Status} ${Version}', name]);
  return status === 0 ? /^installed (?:\d+:)?(.*)/.exec(stdout.toString())?.[1] : undefined;
}

export function debianPackage(name: string): Requirement {
  return { name: `Debian's ${name}`, met: () => debianVersion(name) !== undefined };
}

/** Skips the test with its reason, or fails it where everything is meant to be there. */
export function need(
  context: { skip(note: string): never; task: { name: string } },
  ...requirements: Requirement[]
): void {
  const missing = requirements.filter((requirement) => !requirement.met()).map(({ name }) => name);
  if (missing.length === 0) return;
  const reason = `needs ${missing.join(' and ')}`;
  if (process.env.CI === 'true') throw new Error(`this test ${reason}`);
  process.stderr.write(`skipped "${context.task.name}": it ${reason}\n`);
  context.skip(reason);
}

/**
 * Prisma fetches its engine on first use, which not every machine allows.
 * Then the test is reported as not run, in CI too.
 */
function needPrismaIn(folder: string) {
  let hasEngine: boolean | undefined;
  return (context: Parameters<typeof need>[0]): void => {
    need(context, clients);
    const options = { env: { ...process.env, CHECKPOINT_DISABLE: '1' }, timeout: 60_000 };
    hasEngine ??= spawnSync(path.join(folder, 'node_modules/.bin/prisma'), ['version'], options).status === 0;
    if (hasEngine) return;
    process.stderr.write(`not run "${context.task.name}": Prisma's engine cannot be had here\n`);
    context.skip("Prisma's engine cannot be had here");
  };
}

export const needPrisma = needPrismaIn(CLIENTS);
export const needPrisma7 = needPrismaIn(path.join(CLIENTS, 'newer'));
