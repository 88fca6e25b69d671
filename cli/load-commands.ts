import type { Command } from './command.js';

/** In the order of the help text. */
const LOADERS = new Map<string, () => Promise<Command>>([
  ['init', async () => (await import('./commands/init.js')).initCommand],
  ['start', async () => (await import('./commands/start.js')).startCommand],
  ['stop', async () => (await import('./commands/stop.js')).stopCommand],
  ['status', async () => (await import('./commands/status.js')).statusCommand],
  ['logs', async () => (await import('./commands/logs.js')).logsCommand],
  ['shell', async () => (await import('./commands/shell.js')).shellCommand],
  ['reset', async () => (await import('./commands/reset.js')).resetCommand],
  ['import', async () => (await import('./commands/import.js')).importCommand],
  ['dump', async () => (await import('./commands/dump.js')).dumpCommand],
  ['load', async () => (await import('./commands/load.js')).loadCommand],
  ['query', async () => (await import('./commands/query.js')).queryCommand],
  ['serve', async () => (await import('./commands/serve.js')).serveCommand],
  ['run', async () => (await import('./commands/run.js')).runCommand],
  ['snapshot', async () => (await import('./commands/snapshot.js')).snapshotCommand],
  ['diff', async () => (await import('./commands/diff.js')).diffCommand],
  ['history', async () => (await import('./commands/history.js')).historyCommand],
  ['engine', async () => (await import('./commands/engine.js')).engineCommand],
  ['url', async () => (await import('./commands/url.js')).urlCommand],
  ['presets', async () => (await import('./commands/presets.js')).presetsCommand],
  ['completion', async () => (await import('./commands/completion.js')).completionCommand],
]);

/** All of them, unless `name` is that of one: loading the others would slow every start. */
export function loadCommands(name = ''): Promise<Command[]> {
  const named = LOADERS.get(name);
  return Promise.all((named ? [named] : [...LOADERS.values()]).map((load) => load()));
}
