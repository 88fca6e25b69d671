import { describe } from '../../sql/description/describe.js';
import { applyEdits, type Edit } from '../../sql/edits.js';
import { dollarQuote } from '../../sql/quote.js';
import type { SqlText } from '../../sql/statement.js';
import { isToken } from '../../sql/token-cursor.js';
import { stringValue, tokenize } from '../../sql/tokens.js';
import type { Draft } from '../draft.js';
import type { Plan } from '../plan.js';
import { code, lendRole, literal, report, roleExists, roleIsSupplied, supplyRole, withLentRoles } from '../plpgsql.js';

const STATEMENT_STARTS = [';', 'begin', 'then', 'else', 'loop'];
const SQL_VERBS = [
  'grant',
  'revoke',
  'create',
  'alter',
  'drop',
  'comment',
  'set',
  'reassign',
  'insert',
  'update',
  'delete',
  'select',
  'perform',
];

const COMMITTING = ['commit', 'rollback', 'call'];
const ROLE_LOOKUPS = ['pg_roles', 'pg_user', 'pg_authid', 'regrole', 'to_regrole'];

type Planner = (sql: SqlText) => Promise<Plan | undefined>;

/** Plans each statement that is written out in a DO block, and supplies roles for those that it builds as it runs. */
export async function doBlocks(draft: Draft, plan: Planner): Promise<void> {
  const language = draft.find('language');
  if (language >= 0 && draft.valueAt(language + 1) !== 'plpgsql') return;
  const bodyIndex = draft.tokens.findIndex(({ kind }, index) => kind === 'string' && !draft.at(index - 1, 'language'));
  const bodyToken = draft.tokens[bodyIndex];
  if (!bodyToken) return;
  const { memory } = draft.context;
  const body = { ...draft.sql, bytes: Buffer.from(stringValue(draft.sql, bodyToken)) };
  const { traits } = draft.description;
  const { access } = traits;
  // Which branches will run is not known, so nothing may be concluded from them.
  const { edits, takeOvers } = await memory.withoutKnownRoles(() => planBody(draft, body, plan));
  if (access.mayRemoveRoles) memory.rolledBack();
  if (traits.execution.switchesRole) memory.stopTrackingRoles();
  if (edits.length > 0) draft.replace(bodyIndex, bodyIndex, dollarQuote(applyEdits(body.bytes, edits).toString()));

  // A block that commits cannot run inside an exception handler.
  if (Array.from(tokenize(body)).some((token) => COMMITTING.some((word) => isToken(token, word)))) return;
  const repairsRoles = (['grant', 'revoke', 'policy', 'owner', 'role'] as const).some(
    (feature) => draft.action(feature) === 'repair',
  );
  if (repairsRoles && access.mayComputeRoles)
    draft.wrap((execute) =>
      access.mayGiveToRoles
        ? retryWithRoles(execute, supplyRole)
        : withLentRoles(retryWithRoles(execute, lendRole), 'revoke'),
    );
  // "Unless it exists" would pass over a role that was only supplied, and its attributes would be lost.
  if (takeOvers.length > 0 && traits.names.inCode.some(({ parts }) => ROLE_LOOKUPS.includes(parts.at(-1) ?? '')))
    draft.wrap((execute) => `${execute} ${takeOvers.join(' ')}`);
}

/** `takeOvers` repeat each CREATE ROLE, for the case that its role is a supplied one. */
async function planBody(draft: Draft, body: SqlText, plan: Planner): Promise<{ edits: Edit[]; takeOvers: string[] }> {
  const tokens = Array.from(tokenize(body));
  const edits: Edit[] = [];
  const takeOvers: string[] = [];
  for (let index = 1; index < tokens.length; index++) {
    const [previous, first] = [tokens[index - 1], tokens[index]];
    if (
      !first ||
      !STATEMENT_STARTS.some((text) => isToken(previous, text)) ||
      !SQL_VERBS.some((verb) => isToken(first, verb))
    )
      continue;
    while (index < tokens.length && !(tokens[index]?.depth === 0 && isToken(tokens[index], ';'))) index++;
    const range = { start: first.start, end: tokens[index]?.start ?? body.bytes.length };
    const statement = { ...body, bytes: body.bytes.subarray(range.start, range.end) };
    const inner = await plan(statement);
    if (inner?.action === 'reject') draft.fail(inner.error);
    else if (inner) edits.push({ ...range, text: inline(inner, statement.bytes) });
    const description = describe(statement);
    if (inner?.action === 'run' && description.kind === 'create' && description.object === 'role')
      takeOvers.push(`IF ${roleIsSupplied(literal(description.name.join()))} THEN ${inner.sql.toString()}; END IF;`);
  }
  for (const [index, token] of tokens.entries()) {
    if (token.kind !== 'string' || !isToken(tokens[index - 1], 'execute')) continue;
    const inner = await plan({ ...body, bytes: Buffer.from(stringValue(body, token).trim()) });
    if (inner?.action === 'reject') draft.fail(inner.error);
  }
  return { edits, takeOvers };
}

/** A plan as PL/pgSQL statements, without the last semicolon, on as many lines as the statement had. */
function inline(plan: Exclude<Plan, { action: 'reject' }>, original: Buffer): string {
  const reports = plan.adaptations.map((adaptation) => report(adaptation)).join(' ');
  const statement = plan.action === 'skip' ? 'NULL' : plan.sql.toString();
  const lines = (text: string): number => text.split('\n').length;
  const before = plan.action === 'run' ? plan.before.map((step) => `${step}; `).join('') : '';
  return `${before}${reports}${statement}${'\n'.repeat(Math.max(0, lines(original.toString()) - lines(statement)))}`;
}

function retryWithRoles(execute: string, supply: (nameExpression: string) => string): string {
  return code`DECLARE missing pg_catalog.text; tried pg_catalog.text[] := '{}'; BEGIN LOOP
    BEGIN ${execute} EXIT;
    EXCEPTION WHEN undefined_object OR invalid_parameter_value THEN
      missing := substring(SQLERRM FROM '^role "(.*)" does not exist$');
      IF missing IS NULL OR missing = ANY (tried) THEN RAISE; END IF;
      tried := tried || missing; ${supply('missing')}
      IF NOT ${roleExists('missing')} THEN RAISE; END IF;
    END; END LOOP; END;`;
}
