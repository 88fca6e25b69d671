import { PgkitError } from '../../../../errors.js';
import type { Script } from '../../migration.js';
import { leftToTool } from '../../refusal.js';
import { annotationOf } from './annotations.js';

type Variables = Readonly<Record<string, string>>;

/** An escape, `$NAME`, `${...}`, or the start of one that is nested or never closed. */
const EXPANSION = /\\[\\$]|\$\$|\$[A-Za-z_]\w*|\$\{(?:[^${}]*\})?/g;

/**
 * Fills the lines between ENVSUB ON and ENVSUB OFF from `variables`, where goose reads the environment. The switches
 * are read from the whole file, since one may stand outside the section that runs.
 */
export function substitute({ file, script }: Script, whole: Buffer, variables: Variables): Buffer {
  const annotations = whole.toString('utf8').split('\n').map(annotationOf);
  if (!annotations.includes('envsub on')) return script;
  let isOn = false;
  const lines = script.toString('latin1').split('\n');
  const filled = lines.map((line, index) => {
    const annotation = annotations[index];
    if (annotation === 'envsub on' || annotation === 'envsub off') isOn = annotation === 'envsub on';
    if (!isOn || line.trimStart().startsWith('--')) return line;
    return line.replace(EXPANSION, (expansion) => expand(expansion, variables, { file, line: index + 1 }));
  });
  return Buffer.from(filled.join('\n'), 'latin1');
}

function expand(expansion: string, variables: Variables, location: { file: string; line: number }): string {
  if (expansion === '\\\\') return expansion;
  if (expansion === '$$' || expansion === '\\$') return '$';
  const body = expansion.startsWith('${') ? expansion.slice(2, -1) : expansion.slice(1);
  const [head = '', name, operator] = /^(\w+)(:-|-|\?|$)/.exec(body) ?? [];
  if (name === undefined)
    throw leftToTool(`pgkit cannot fill the placeholder ${expansion}`, { location, command: 'goose up' });
  const value = Object.hasOwn(variables, name) ? variables[name] : undefined;
  if ((operator === ':-' && !value) || (operator === '-' && value === undefined)) return body.slice(head.length);
  // goose would put nothing there, and make a role without a password, for example.
  if (value === undefined) {
    const hint = `pass -v ${name}=VALUE`;
    throw new PgkitError('input', `the placeholder ${expansion} has no value`, { location, hint });
  }
  return Buffer.from(value).toString('latin1');
}
