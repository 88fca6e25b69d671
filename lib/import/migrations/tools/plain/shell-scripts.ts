import path from 'node:path';
import type { Folder } from '../../folder.js';
import { leftToTool } from '../../refusal.js';

/** PostgreSQL's client programs that can change a server, and the functions of Docker's entry point that call them. */
const WRITERS = new Set([
  ...['psql', 'pg_restore', 'createdb', 'dropdb', 'createuser', 'dropuser', 'createlang', 'droplang', 'pgbench'],
  ...['clusterdb', 'reindexdb', 'vacuumdb', 'vacuumlo', 'pg_recvlogical', 'docker_process_sql'],
  ...['docker_process_init_files', 'docker_setup_db'],
]);

/**
 * pgkit runs no shell script. This refuses one that is a step of the folder and changes the database, and gives a
 * warning for each other, since a script can reach the database in ways that its text does not show.
 */
export function passOverShellScripts(folder: Folder): string[] {
  const isForDocker = path.basename(path.resolve(folder.path)).toLowerCase().includes('init');
  return folder.matching(/^[^/]*\.sh$/).map((name) => {
    const file = folder.pathOf(name);
    const isStep = isForDocker || /^\d/.test(name);
    const writer = isStep ? writerIn(folder.text(name)) : undefined;
    if (writer === undefined) return `${file} is left out: pgkit runs no shell scripts`;
    throw leftToTool(`${file} is a shell script that changes the database with ${writer}`, {
      detail: 'To do without the script, name the SQL files in place of the folder.',
      remedy: 'replace it with a .sql file that does the same',
      command: `bash ${file}`,
    });
  });
}

/** In any case, since a script may call it through a variable such as `$PSQL`. */
function writerIn(script: string): string | undefined {
  const code = script.split('\n').filter((line) => !line.trimStart().startsWith('#'));
  return code.flatMap((line) => line.toLowerCase().split(/\W+/)).find((word) => WRITERS.has(word));
}
