import fs from 'node:fs';
import path from 'node:path';
import { isAlive, postmasterPid, start, succeed, until } from '../support/processes.js';
import { whileServing } from '../support/serve-process.js';
import { definitionsIn, layoutOf, rowsIn, withSession, type Ask } from './contents.js';
import { MIGRATION_TOOLS, writeMigrations } from './migration-folders.js';

const script = (name: string) => path.join(import.meta.dirname, 'stored', name);

async function recordOf(ask: Ask) {
  const layout = await layoutOf(ask);
  return { layout, rows: await rowsIn(ask, layout), definitions: await definitionsIn(ask) };
}

export type DatabaseRecord = Awaited<ReturnType<typeof recordOf>>;
export type Stored = Awaited<ReturnType<typeof storeData>>;

/** Has the command `cli` fill a data folder inside `cwd`, and notes what that same version reads back. */
export async function storeData(cli: string, cwd: string) {
  const [dataDir, cacheDir] = [path.join(cwd, 'data'), path.join(cwd, 'cache')];
  // With the usual cache, it might unpack a cluster that today's code has made.
  const options = { cwd, env: { PGKIT_DATA_DIR: dataDir, PGKIT_CACHE_DIR: cacheDir } };
  const pgkit = (...args: string[]) => succeed(process.execPath, [cli, ...args], options);

  const stored = await whileServing(cli, [], options, async (url) => {
    const { password } = new URL(await pgkit('url'));
    const ssl = { rejectUnauthorized: false };
    const inside = <Result>(database: string, use: (ask: Ask) => Promise<Result>) =>
      withSession(url, { database, password, ssl }, use);

    await pgkit('import', '-d', 'shop', '--keep-history', script('shop.sql'), script('stand-ins.sql'));
    await pgkit('import', '-d', 'platform', '--compat', 'supabase', script('platform.sql'));
    await pgkit('import', '-d', 'atlas', '--keep-history', script('postgis.sql'));
    for (const tool of MIGRATION_TOOLS) await pgkit('import', '-d', tool, writeMigrations(cwd, tool, 2).folder);
    await inside('postgres', async (ask) => {
      await ask("CREATE DATABASE bücher TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'de-DE' OWNER clerk");
      await ask("ALTER DATABASE shop SET work_mem = '7MB'");
    });
    await inside('bücher', (ask) =>
      ask("CREATE TABLE word (word text PRIMARY KEY); INSERT INTO word VALUES ('Zebra'), ('Äpfel'), ('birne')"),
    );

    const atSnapshot = await inside('shop', recordOf);
    await pgkit('snapshot', 'save', 'before', '-d', 'shop');
    const beforeChanges = await inside('shop', async (ask) => {
      const time = (await ask('SELECT clock_timestamp()'))[0]![0]!;
      await ask(`UPDATE book SET price = 20 WHERE id = 1; DELETE FROM book WHERE id = 3;
        UPDATE item SET dense = '[7,8,9]' WHERE id = 2; UPDATE site SET globe = NULL WHERE id = 2;
        UPDATE sample SET words = NULL WHERE id = 3; TRUNCATE sale_other`);
      return time;
    });

    const databases: Record<string, DatabaseRecord> = {};
    for (const name of ['shop', 'platform', 'bücher', ...MIGRATION_TOOLS])
      databases[name] = await inside(name, recordOf);
    return { password, databases, atSnapshot, beforeChanges };
  });
  const certificate = fs.readFileSync(path.join(dataDir, 'server/tls.crt'), 'utf8');
  return { ...stored, certificate, cli, dataDir, cacheDir };
}

/** Leaves a data folder as a power cut would, while the version that stored it was replacing the database `shop`. */
export async function killAnImport({ cli, cacheDir }: Stored, dataDir: string): Promise<void> {
  const { child, output, finished } = start(process.execPath, [cli, 'import', '--replace', '-d', 'shop', '-'], {
    env: { PGKIT_DATA_DIR: dataDir, PGKIT_CACHE_DIR: cacheDir },
  });
  try {
    // \connect commits the role, so that only the journal can undo it.
    // The padding outlasts any look at the input's start.
    child.stdin!.write(`CREATE ROLE half_made; CREATE TABLE half (n int); CREATE DATABASE half_made;
      \\connect half_made
      CREATE TABLE half (n int);
      \\echo under way
      ${'-- padding\n'.repeat(100_000)}`);
    await until('the import', () => (output.stdout + output.stderr).includes('under way') || child.exitCode !== null);
    if (child.exitCode !== null) throw new Error(`the import ended by itself:\n${output.stderr}`);
    // Its watchdog would replay the journal at once, with the old code.
    for (const pid of fs.readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8').split(' '))
      if (pid && fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('pgkit-watchdog'))
        process.kill(Number(pid), 'SIGKILL');
  } finally {
    child.kill('SIGKILL');
    await finished;
  }
  // An immediate shutdown, which leaves the write-ahead log to be replayed too.
  const engine = postmasterPid(dataDir)!;
  process.kill(engine, 'SIGQUIT');
  await until('the engine to stop', () => !isAlive(engine));
}
