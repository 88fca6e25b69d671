import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { PgkitError } from '../../../../errors.js';

/** A name, its dependencies, the time and the planner. */
const ENTRY = /^(\S+)\s+(?:\[([^\]]+)\]\s*)?(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ)([^<]+)<([^>]+)>$/;

/** A change or a tag, whose name has its at sign. */
export interface Entry {
  id: string;
  name: string;
  note: string;
  plannedAt: string;
  planner: string;
  email: string;
}

export interface Change extends Entry {
  requires: string[];
  conflicts: string[];
  tags: Entry[];
  /** The tags up to the next change of this name, last first. Empty if there is no such change. */
  reworkTags: string[];
}

export interface Plan {
  file: string;
  project: string;
  uri: string | undefined;
  changes: Change[];
}

export function readPlan(file: string): Plan {
  const plan: Plan = { file, project: '', uri: undefined, changes: [] };
  for (const [index, line] of fs.readFileSync(file, 'utf8').split('\n').entries()) {
    const [first = '', ...afterHash] = line.split('#');
    const text = first.trim();
    if (text.startsWith('%')) readPragma(plan, text.slice(1));
    else if (text !== '' && !readEntry(plan, text, afterHash.join('#')))
      throw new PgkitError('input', 'this line of the plan is neither a change nor the tag of one', {
        location: { file, line: index + 1 },
      });
  }
  if (plan.project === '') throw new PgkitError('input', `${file} has no %project line`);
  return plan;
}

function readPragma(plan: Plan, text: string): void {
  const [name = '', ...rest] = text.split('=');
  if (name.trim() === 'project') plan.project = rest.join('=').trim();
  if (name.trim() === 'uri') plan.uri = rest.join('=').trim();
}

/** Tells whether the line is sound. */
function readEntry(plan: Plan, text: string, escapedNote: string): boolean {
  const [, name, list = '', plannedAt = '', who = '', email = ''] = ENTRY.exec(text.replace(/^[+-]\s*/, '')) ?? [];
  if (name === undefined) return false;
  const escapes: Record<string, string> = { n: '\n', r: '\r' };
  const note = escapedNote.trim().replace(/\\([\\nr])/g, (_, escaped: string) => escapes[escaped] ?? escaped);
  // Only the last blank separates the name from the address; others are part of the name, and so of the ID.
  const entry = { name, note, plannedAt, planner: who.trimStart().slice(0, -1), email };
  const last = plan.changes.at(-1);
  if (name.startsWith('@')) {
    last?.tags.push({ ...entry, id: idOf('tag', plan, entry, [`change ${last.id}`], []) });
    return last !== undefined;
  }
  const dependencies = list.split(/\s+/).filter(Boolean);
  const local = (each: string): string =>
    each.startsWith(`${plan.project}:`) ? each.slice(plan.project.length + 1) : each;
  const requires = dependencies.filter((each) => !each.startsWith('!')).map(local);
  const conflicts = dependencies.filter((each) => each.startsWith('!')).map((each) => local(each.slice(1)));
  const listed = [
    ...(requires.length > 0 ? ['requires', ...requires.map((each) => `  + ${each}`)] : []),
    ...(conflicts.length > 0 ? ['conflicts', ...conflicts.map((each) => `  - ${each}`)] : []),
  ];
  const id = idOf('change', plan, entry, last ? [`parent ${last.id}`] : [], listed);
  const earlier = plan.changes.findLastIndex((change) => change.name === name);
  const reworked = plan.changes[earlier];
  if (reworked) {
    const since = plan.changes.slice(earlier).reverse();
    reworked.reworkTags = since.flatMap(({ tags }) => tags.map((tag) => tag.name));
    if (reworked.reworkTags.length === 0) return false;
  }
  plan.changes.push({ ...entry, id, requires, conflicts, tags: [], reworkTags: [] });
  return true;
}

/** As Git makes the ID of an object, from a description that has to agree with Sqitch's to the byte. */
function idOf(kind: string, plan: Plan, entry: Omit<Entry, 'id'>, link: string[], dependencies: string[]): string {
  const description = [
    `project ${plan.project}`,
    ...(plan.uri ? [`uri ${canonical(plan.uri)}`] : []),
    `${kind} ${entry.name}`,
    ...link,
    `planner ${entry.planner} <${entry.email}>`,
    `date ${entry.plannedAt}`,
    ...dependencies,
    // Perl takes "0" for no note.
    ...(entry.note === '' || entry.note === '0' ? [] : ['', entry.note]),
  ].join('\n');
  return createHash('sha1')
    .update(`${kind} ${Buffer.byteLength(description)}\0${description}`)
    .digest('hex');
}

function canonical(uri: string): string {
  return /^https?:\/\//i.test(uri) && URL.canParse(uri) ? new URL(uri).href : uri;
}
