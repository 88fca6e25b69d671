import { choiceFor, isSameEngine } from '../../lib/engine/installations/choose.js';
import { realExtensions, type Installation } from '../../lib/engine/installations/installation.js';
import type { ImportResult } from '../../lib/import/import-types.js';
import type { SwitchPlan } from '../../lib/switch/survey.js';
import { summariseAdaptations } from './adaptation-summary.js';
import { counted, printable, shellWord } from './printable.js';

const SOURCES = { bundled: 'bundled with pgkit', downloaded: 'from pgkit engine install', system: "this machine's" };
const LINE_WIDTH = 100;

export function nameOf({ major, bin, source }: Installation): string {
  return `PostgreSQL ${major} (${source === 'system' ? printable(bin) : SOURCES[source]})`;
}

export function formatEngines(all: Installation[], inUse: Installation | undefined, dataDir: string): string {
  const listed = inUse && !all.some((each) => isSameEngine(each, inUse)) ? [...all, inUse] : all;
  const entries = listed
    .toSorted((left, right) => right.major - left.major)
    .map((installation) => {
      const { major, source, bin } = installation;
      const used = inUse && isSameEngine(installation, inUse) ? `, used by ${printable(dataDir)}` : '';
      return [
        `PostgreSQL ${major}, ${SOURCES[source]}${used}`,
        `  choose with: --postgres ${shellWord(choiceFor(installation, all))}`,
        `  programs:    ${printable(bin)}`,
        `  extensions:  ${wrap(realExtensions(installation).map(printable), 15)}\n`,
      ].join('\n');
    });
  return `${entries.join('\n')}\nGet another version with: pgkit engine install VERSION\n`;
}

function wrap(words: string[], indent: number): string {
  const lines = [''];
  for (const word of words) {
    const last = lines.pop() ?? '';
    lines.push(...(indent + last.length + word.length < LINE_WIDTH ? [`${last} ${word}`.trim()] : [last, word]));
  }
  return lines.join(`\n${' '.repeat(indent)}`);
}

export function formatPlan({ installation, databases, becomeReal }: SwitchPlan, dataDir: string): string {
  const own = databases.filter((name) => name !== 'template1');
  const lines = [`The roles and databases of ${dataDir} (${own.join(', ')}) move to ${nameOf(installation)}.`];
  if (becomeReal.length > 0) lines.push(`The real extension replaces the stand-in: ${becomeReal.join(', ')}.`);
  return lines.map((line) => `${printable(line)}\n`).join('');
}

export function formatLosses(losses: string[]): string {
  return `What cannot come along:\n${losses.map((loss) => `  ${printable(loss)}\n`).join('')}`;
}

export function formatSwitched(installation: Installation, imports: ImportResult[], dataDir: string): string {
  const tables = imports.reduce((total, { tables: names }) => total + names.length, 0);
  const rows = imports.reduce((total, result) => total + result.rows, 0);
  const adaptations = imports.flatMap((result) => result.adaptations);
  const amount = `${counted(tables, 'table')} and ${counted(rows, 'row')}`;
  const adapted = adaptations.length > 0 ? `Adapted:\n${summariseAdaptations(adaptations)}` : '';
  return `${printable(dataDir)} now runs on ${nameOf(installation)}, with ${amount}.\n${adapted}`;
}
