import { quoteQualifiedName } from '../../sql/quote.js';
import type { Draft } from '../draft.js';
import { code, literal, report } from '../plpgsql.js';
import { leftOut, repairsSince } from './releases.js';
import type { Release } from './removed-names.js';
import { indexesOf, isAnyOf } from './token-ranges.js';

interface Clause {
  name: string;
  release: Release;
  /** In tokens. */
  length: number;
  /** Where it begins, each time that the statement has it. */
  find(draft: Draft): number[];
}

const UNLOGGED = 'UNLOGGED on a partitioned table';

const CLAUSES: Clause[] = [
  {
    name: 'FROM of CREATE EXTENSION',
    release: 13,
    length: 2,
    find: (draft) => (draft.is(['create'], 'extension') ? indexesOf(draft, (_, index) => draft.at(index, 'from')) : []),
  },
  {
    name: 'NULLS NOT DISTINCT on a primary key',
    release: 16,
    length: 3,
    find: (draft) =>
      draft.is(['alter'], 'table')
        ? indexesOf(draft, (text, at) => text === 'nulls' && draft.at(at - 2, 'primary', 'key', 'nulls', 'not'))
        : [],
  },
  {
    name: 'RECHECK',
    release: 18,
    length: 1,
    find: (draft) =>
      draft.is(['create', 'alter'], 'operator class', 'operator family')
        ? indexesOf(draft, (_, index) => draft.at(index, 'recheck') && followsOperator(draft, index))
        : [],
  },
  {
    name: UNLOGGED,
    release: 18,
    length: 1,
    find: (draft) => (draft.at(0, 'create', 'unlogged', 'table') && isPartitioned(draft) ? [1] : []),
  },
];

/** Clauses that a statement can do without, and that are now refused. */
export async function idleClauses(draft: Draft): Promise<void> {
  for (const clause of CLAUSES) {
    const found = clause.find(draft);
    if (found.length === 0 || !(await repairsSince(draft, clause.release))) continue;
    for (const first of found) draft.replace(first, first + clause.length - 1, '');
    draft.adaptations.push(leftOut('clause', clause.name, clause.release));
  }
  await switchedLogging(draft);
}

function followsOperator(draft: Draft, index: number): boolean {
  return draft.tokens[index - 1]?.kind === 'symbol' && !isAnyOf(draft, index - 1, '.', '(', ',');
}

function isPartitioned(draft: Draft): boolean {
  return draft.find('partition', 'by') >= 0;
}

/** On a partitioned table, SET LOGGED and SET UNLOGGED used to do nothing. */
async function switchedLogging(draft: Draft): Promise<void> {
  const { description } = draft;
  if (description.kind !== 'alter' || description.object !== 'table') return;
  const isAlone = isAnyOf(draft, draft.tokens.length - 1, 'logged', 'unlogged') && draft.find(',') < 0;
  if (!isAlone || description.action[0] !== 'set' || !description.action[1]?.endsWith('logged')) return;
  // Whether there is anything to repair is not known yet, so a preset that rejects leaves it to the server.
  if (draft.action('version') === 'reject' || !(await repairsSince(draft, 18))) return;
  const table = `pg_catalog.to_regclass(${literal(quoteQualifiedName(description.name))})`;
  draft.prepare.push(code`IF (SELECT relkind = 'p' FROM pg_catalog.pg_class WHERE oid = ${table}) THEN
    ${report(leftOut('clause', UNLOGGED, 18))} RETURN; END IF;`);
}
