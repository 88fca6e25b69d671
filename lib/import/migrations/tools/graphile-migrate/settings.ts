import fs from 'node:fs';
import { messageOf, PgkitError } from '../../../../errors.js';
import { quoteLiteral } from '../../../../sql/quote.js';
import type { Folder } from '../../folder.js';
import type { Script } from '../../migration.js';

const HOOKS = ['afterReset', 'beforeAllMigrations', 'afterAllMigrations'] as const;
const OTHER_HOOKS = ['beforeReset', 'beforeCurrent', 'afterCurrent'] as const;
type Hook = (typeof HOOKS)[number];

/** A string, a comment or a bare word. What is unfinished runs to the end, so that nothing is scanned twice. */
const JSON5_TOKEN = /"(?:[^"\\]|\\[^])*"?|'(?:[^'\\]|\\[^])*'?|\/\/.*|\/\*[^]*?(?:\*\/|$)|[\w$.+-]+|\S/g;

interface Action {
  file?: string;
  command?: string;
  shadow?: boolean;
}

type Gmrc = Partial<Record<Hook | (typeof OTHER_HOOKS)[number], string | Action | (string | Action)[]>> & {
  pgSettings?: Record<string, string | number>;
  placeholders?: Record<string, string>;
};

export interface Settings {
  /** By their names with the colon. Undefined if the project's settings cannot be read. */
  placeholders: Record<string, string> | undefined;
  /** Sets `pgSettings`. */
  session: Script[];
  hooks: Record<Hook, Script[]>;
  /** Of all hooks, whether they run or not. */
  hookFiles: string[];
  warnings: string[];
}

/** `home` leads from the folder to the one that the files of hooks are relative to. */
export function readSettings(folder: Folder, home: string): Settings {
  const file = folder.nearest('.gmrc');
  const gmrc = file === undefined ? {} : parseJson5(file);
  const inCode = file === undefined ? (folder.nearest('.gmrc.js') ?? folder.nearest('.gmrc.cjs')) : undefined;
  const pathsOf = (actions: Action[]): string[] =>
    actions.flatMap((action) => (action.file === undefined ? [] : folder.pathOf(`${home}/${action.file}`)));
  const running = (hook: Hook): Action[] => actionsOf(gmrc[hook]).filter(({ shadow }) => shadow !== true);
  const scriptsOf = (hook: Hook): Script[] =>
    pathsOf(running(hook)).map((path) => ({ file: path, script: fs.readFileSync(path) }));
  const commands = HOOKS.flatMap((hook) =>
    running(hook).flatMap(({ command }) => (command ? `the command of the hook ${hook} is not run: ${command}` : [])),
  );
  const sets = Object.entries(gmrc.pgSettings ?? {}).map(
    ([name, value]) => `SELECT pg_catalog.set_config(${quoteLiteral(name)}, ${quoteLiteral(String(value))}, false);`,
  );
  return {
    placeholders: file === undefined ? undefined : (gmrc.placeholders ?? {}),
    session: file === undefined || sets.length === 0 ? [] : [{ file, script: Buffer.from(sets.join(' ')) }],
    hooks: {
      afterReset: scriptsOf('afterReset'),
      beforeAllMigrations: scriptsOf('beforeAllMigrations'),
      afterAllMigrations: scriptsOf('afterAllMigrations'),
    },
    hookFiles: pathsOf([...HOOKS, ...OTHER_HOOKS].flatMap((hook) => actionsOf(gmrc[hook]))),
    warnings: inCode === undefined ? commands : [`${inCode} is code, so its settings and hooks are not applied`],
  };
}

/** A string names a file, after an exclamation mark if a superuser is to run it. */
function actionsOf(given: Gmrc[Hook]): Action[] {
  return [given ?? []].flat().map((each) => (typeof each === 'string' ? { file: each.replace(/^!/, '') } : each));
}

function parseJson5(file: string): Gmrc {
  const tokens = (fs.readFileSync(file, 'utf8').match(JSON5_TOKEN) ?? []).filter((token) => !/^\/[/*]/.test(token));
  const asJson = tokens.map((token, index) => {
    const next = tokens[index + 1];
    if (token === ',' && (next === '}' || next === ']')) return '';
    if (/^["']/.test(token)) return `"${token.slice(1, -1).replace(/\\\r?\n|\\[^]|["\t]/g, escapeForJson)}"`;
    return next === ':' ? `"${token}"` : token;
  });
  try {
    return JSON.parse(asJson.join('')) as Gmrc;
  } catch (error) {
    throw new PgkitError('input', `cannot read ${file}: ${messageOf(error)}`);
  }
}

function escapeForJson(text: string): string {
  if (text.endsWith('\n')) return '';
  return /^\\["\\/bfnrtu]/.test(text) ? text : JSON.stringify(text.slice(-1)).slice(1, -1);
}
