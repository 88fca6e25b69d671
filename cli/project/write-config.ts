import fs from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { parse } from 'yaml';
import { DEFAULT_FILE, isMapping } from '../settings/config-file.js';
import { additionTo } from './append-lines.js';

export interface Choices {
  port: number;
  compat: string;
}

export interface Written {
  /** `closed`: the lines have to be added by hand. */
  outcome: 'new' | 'added' | 'complete' | 'closed';
  lines: string[];
  /** The one that the file had, or else the chosen one. */
  port: number;
}

function portIn(entries: Record<string, unknown>): unknown {
  return (isMapping(entries.serve) ? entries.serve.port : undefined) ?? entries.port;
}

/** A `compat` at the top level would take the place of the preset that `import` needs for dumps. */
function linesFor(existing: Record<string, unknown>, { port, compat }: Choices): string[] {
  const lacks = (key: string): boolean => !(key in existing);
  const portLine = `port: ${port} # fixed, so that DATABASE_URL stays right`;
  const compatLine = `  compat: ${compat} # supplies the roles and extensions that migrations name`;
  const hasPort = portIn(existing) !== undefined;
  const serve = [...(hasPort ? [] : [`  ${portLine}`]), ...(lacks('compat') ? [compatLine] : [])];
  return [
    ...(lacks('root') ? ['root: true # pgkit finds this file, and the data in .pgkit, from any subfolder'] : []),
    ...(lacks('init') && Object.keys(existing).length === 0
      ? ['# init: [seed.sql] # imported into an empty database, and by pgkit reset']
      : []),
    ...(lacks('serve') && serve.length > 0 ? ['serve: # and pgkit start', ...serve] : []),
    ...(lacks('serve') || hasPort ? [] : [portLine]),
    ...(lacks('run') && lacks('compat') && lacks('serve') ? ['run:', `  compat: ${compat}`] : []),
  ];
}

/** Writes pgkit.yaml, or adds to its end what it lacks. */
export function writeConfig(choices: Choices): Written {
  const isNew = !fs.existsSync(DEFAULT_FILE);
  const text = isNew ? '' : fs.readFileSync(DEFAULT_FILE, 'utf8');
  const read = (yaml: string): Record<string, unknown> =>
    (parse(yaml, { logLevel: 'error' }) ?? {}) as Record<string, unknown>;
  const lines = linesFor(read(text), choices);
  const port = Number(portIn(read(text)) ?? choices.port);
  if (lines.length === 0) return { outcome: 'complete', lines, port };
  const addition = additionTo(
    text,
    isNew ? ['# Settings of pgkit. Most flags can stand here: see pgkit <command> --help.', ...lines] : lines,
  );
  try {
    // A file in braces, or with its keys indented, takes no more lines at its end.
    if (!isDeepStrictEqual(read(text + addition), { ...read(text), ...read(addition) }))
      return { outcome: 'closed', lines, port };
  } catch {
    return { outcome: 'closed', lines, port };
  }
  fs.appendFileSync(DEFAULT_FILE, addition);
  return { outcome: isNew ? 'new' : 'added', lines, port };
}
