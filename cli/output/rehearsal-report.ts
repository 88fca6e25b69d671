import chalk from 'chalk';
import { messageOf } from '../../lib/errors.js';
import type { DataLoss, Rehearsal, RehearsedStatement, TakenLock } from '../../lib/rehearse/rehearsal-types.js';
import { summariseAdaptations } from './adaptation-summary.js';
import { formatChanges, isEmpty, type ReportFormat } from './difference.js';
import { codeBlock, codeSpan } from './markdown.js';
import { counted, printable, printableLines } from './printable.js';

const MAX_SQL_LINES = 6;
/** A statement on a partitioned table locks and scans every partition. */
const MAX_ALIKE = 5;
const UNATTRIBUTED = 'Seen only in the diff, and in no statement:';

/** One thing that a statement did. */
interface Fact {
  label: string;
  text: string;
  isHarmful?: boolean;
}

/** Sets off a name or other text of the user's. */
type Quote = (text: string) => string;

export function formatRehearsal(rehearsal: Rehearsal, format: ReportFormat): string {
  const { postgres, statements, difference } = rehearsal;
  const error = 'error' in rehearsal ? messageOf(rehearsal.error) : undefined;
  const caveat = 'Times are those of this machine and this copy.';
  if (format === 'json') return `${JSON.stringify({ ...rehearsal, error, note: caveat }, null, 2)}\n`;

  const isMarkdown = format === 'markdown';
  const quote: Quote = (text) => (isMarkdown ? codeSpan(printable(text)) : printable(text));
  const heading = `Rehearsal on a branch of ${quote(difference.from.slice('db:'.length))}, with PostgreSQL ${postgres}`;
  const lead = error === undefined ? 'The result' : 'The result, as far as it came';
  return [
    isMarkdown ? `## ${heading}\n` : `${chalk.bold(heading)}\n`,
    `${error === undefined ? '' : `It failed: ${quote(error)}\n`}${standing(rehearsal)} ${caveat}\n`,
    ...statements.map((statement) => (isMarkdown ? asMarkdown : asText)(statement, factsOf(statement, quote))),
    ...(rehearsal.sessions > 0 ? [`${summary(statements)}\n`] : []),
    isEmpty(difference) ? `${lead}: no differences.\n` : formatChanges(difference, format, lead),
  ].join('\n');
}

function standing({ sessions, tablesBefore }: Rehearsal): string {
  if (sessions === 0)
    return 'NOTHING CONNECTED TO THE BRANCH. A tool that has a URL of its own has worked on that database, for real.';
  const empty = tablesBefore === 0 ? ' It has no tables, so no lock, rewrite or loss could be seen.' : '';
  return `The database itself was not changed.${empty}`;
}

function summary(statements: RehearsedStatement[]): string {
  const phrases = {
    'blocking-lock': 'with a lock that blocks reads or writes',
    'long-lock': 'going through a table under such a lock',
    rewrite: 'rewriting a table',
    'data-loss': 'losing data',
  } as const;
  const found = Object.entries(phrases).flatMap(([finding, phrase]) => {
    const count = statements.filter(({ findings }) => findings.some((each) => each === finding)).length;
    return count > 0 ? `${counted(count, 'statement')} ${phrase}` : [];
  });
  if (found.length === 0) return 'No statement blocked reads or writes, rewrote a table or lost data.';
  return `In all: ${found.join('; ')}.`;
}

function isUnattributed({ sql, losses }: RehearsedStatement): boolean {
  return sql === '' && losses.length > 0;
}

function placeOf({ file, line = 1 }: { file?: string; line?: number }): string {
  return file === undefined ? '' : `${file}:${line}`;
}

function shortSql({ sql }: RehearsedStatement): string {
  const lines = printableLines(sql.replaceAll('\t', '  ').replaceAll('\r', '')).split('\n');
  return [...lines.slice(0, MAX_SQL_LINES), ...(lines.length > MAX_SQL_LINES ? ['...'] : [])].join('\n');
}

function asText(statement: RehearsedStatement, facts: Fact[]): string {
  const width = Math.max(...facts.map(({ label }) => label.length));
  const lines = [
    ...(statement.file === undefined ? [] : [chalk.dim(printable(placeOf(statement)))]),
    ...(statement.sql === '' ? [] : [chalk.bold(shortSql(statement))]),
    ...(isUnattributed(statement) ? [UNATTRIBUTED] : []),
    ...facts.map(({ label, text, isHarmful }) => `  ${label.padEnd(width)}  ${isHarmful ? chalk.red(text) : text}`),
  ];
  return `${lines.join('\n')}\n`;
}

function asMarkdown(statement: RehearsedStatement, facts: Fact[]): string {
  return [
    statement.file === undefined ? '' : `### ${codeSpan(printable(placeOf(statement)))}\n\n`,
    isUnattributed(statement) ? `${UNATTRIBUTED}\n\n` : '',
    statement.sql === '' ? '' : `${codeBlock('sql', shortSql(statement))}\n`,
    ...facts.map(({ label, text, isHarmful }) => `- ${isHarmful ? `**${label}**` : label}: ${text}\n`),
  ].join('');
}

function factsOf(statement: RehearsedStatement, quote: Quote): Fact[] {
  const { locks, heldLocks, rewrites, scans, updates, losses, adaptations, error } = statement;
  const each = (label: string, texts: string[], isHarmful = false, most = MAX_ALIKE): Fact[] => [
    ...texts.slice(0, most).map((text) => ({ label, text, isHarmful })),
    ...(texts.length > most ? [{ label, text: `and ${texts.length - most} more` }] : []),
  ];
  const ofTables = (tables: RehearsedStatement['scans']): string[] =>
    tables.map(({ table, rows }) => `${quote(table)}, ${counted(rows, 'row')}`);
  const taken = (blocks: boolean): string[] =>
    locks.flatMap((lock) => (lock.blocksWrites === blocks ? `${lockText(lock, quote)}, ${lifeOf(lock, quote)}` : []));
  const adapted = summariseAdaptations(adaptations).split('\n').filter(Boolean);
  return [
    ...(statement.seconds > 0 ? [{ label: 'time', text: duration(statement.seconds) }] : []),
    ...each('lock', taken(true), true),
    ...each('lock', taken(false)),
    ...each(
      'holds',
      heldLocks.map((lock) => `${lockText(lock, quote)}, from an earlier statement`),
    ),
    ...each('rewrites', ofTables(rewrites), true),
    ...each('scans', ofTables(scans)),
    ...each('updates', ofTables(updates)),
    ...each(
      'loses',
      losses.map((loss) => lossText(loss, quote)),
      true,
      Infinity,
    ),
    ...each('safer', statement.saferForms),
    ...each(
      'adapted',
      adapted.map((text) => `${quote(text.trim())}; production needs it for real`),
      false,
      Infinity,
    ),
    ...(error === undefined ? [] : [{ label: 'fails', text: quote(error), isHarmful: true }]),
    ...(statement.isRolledBack ? [{ label: 'undone', text: 'its transaction was rolled back' }] : []),
  ];
}

function lockText({ mode, table, blocksReads, blocksWrites }: TakenLock, quote: Quote): string {
  const blocked = blocksReads ? 'reads and writes' : blocksWrites ? 'writes' : 'neither reads nor writes';
  return `${mode} on ${quote(table)}: blocks ${blocked}`;
}

function lifeOf({ until, lastStatement, seconds }: TakenLock, quote: Quote): string {
  const after = lastStatement ? ` after ${quote(placeOf(lastStatement))}` : '';
  return `until the ${until} ends${after} (${duration(seconds)})`;
}

function lossText({ cause, table, column = '', rows }: DataLoss, quote: Quote): string {
  if (cause === 'dropped column')
    return `${counted(rows, 'value')} of the dropped column ${quote(`${table}.${column}`)}`;
  if (cause === 'deleted') return `${counted(rows, 'row')} deleted from ${quote(table)}`;
  return `${counted(rows, 'row')} of the ${cause === 'truncated' ? 'truncated' : 'dropped'} table ${quote(table)}`;
}

function duration(seconds: number): string {
  if (seconds >= 1) return `${seconds.toFixed(1)} s`;
  return seconds < 0.001 ? 'under 1 ms' : `${Math.round(seconds * 1000)} ms`;
}
