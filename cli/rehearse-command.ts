import { rehearse } from '../lib/rehearse/rehearse.js';
import type { ServerOptions } from '../lib/server/server-types.js';
import { runChild } from './child-command.js';
import { limitHeapGrowth } from './limit-garbage.js';
import { placeStatements } from './project/place-statements.js';
import { redirectedVariables } from './project/redirect-variables.js';
import { reportRehearsal } from './report-rehearsal.js';
import type { Rehearsing } from './settings/rehearsal.js';

interface Child {
  program: string;
  args: string[];
  environment: (url: string) => NodeJS.ProcessEnv;
}

/** `pgkit run --rehearse`. A command that fails gives its own exit status. */
export async function rehearseCommand(
  { program, args, environment }: Child,
  options: ServerOptions,
  rehearsing: Rehearsing,
  signal: AbortSignal,
): Promise<number> {
  limitHeapGrowth();
  let status = 0;
  const work = async (url: string): Promise<void> => {
    const env = { ...environment(url), ...redirectedVariables(url, options.url) };
    // A report for a file or a program has standard output to itself.
    status = await runChild(program, args, env, rehearsing.format === 'text' ? 'stdout' : 'stderr');
    if (status !== 0) throw new Error(`${program} exited with ${status}`);
  };
  const rehearsal = await rehearse(work, { ...options, rows: rehearsing.rows });
  placeStatements(rehearsal.statements, '.');
  const own = await reportRehearsal(rehearsal, rehearsing, signal);
  return status || own;
}
