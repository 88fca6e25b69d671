import { quoteLiteral, quoteName } from '../../sql/quote.js';
import { ANY_DEFINITION, type Draft } from '../draft.js';
import { definitions, definitionValue, nodeOf } from '../parse-tree.js';
import { quietly } from '../plpgsql.js';
import { skipIfForbidden } from './role-references.js';

/** Options that would make a subscription reach its publisher, now or when it is dropped. */
const CONNECTING = ['connect', 'enabled', 'create_slot', 'copy_data', 'slot_name', 'failover'];

/** What dumps do that only a superuser or an owner may, and that holds no data. */
function isAdministration(draft: Draft): boolean {
  return (
    draft.is(ANY_DEFINITION, 'event trigger', 'publication', 'subscription') ||
    draft.is(['alter'], 'database', 'language') ||
    draft.description.kind === 'comment'
  );
}

/** A copy of production must not start to replicate from it, nor drop its replication slot. */
export async function subscriptions(draft: Draft): Promise<void> {
  if (!draft.is(ANY_DEFINITION, 'subscription') || !draft.repairs('subscription')) return;
  const tree = await draft.tree();
  const alteration = nodeOf(tree, 'AlterSubscriptionStmt');
  const enables = alteration?.kind === 'ALTER_SUBSCRIPTION_ENABLED' && draft.at(3, 'enable');
  if (enables || alteration?.kind === 'ALTER_SUBSCRIPTION_REFRESH')
    return draft.skip('subscription', { detail: 'subscriptions stay unconnected' });
  const statement = nodeOf(tree, 'CreateSubscriptionStmt');
  if (!statement) return;
  const kept = definitions(statement.options).filter(({ defname = '' }) => !CONNECTING.includes(defname));
  const options = [
    'connect = false',
    'slot_name = NONE',
    ...kept.map((option) => `${quoteName(option.defname ?? '')} = ${quoteLiteral(definitionValue(option))}`),
  ];
  const clause = ` WITH (${options.join(', ')})`;
  if (statement.options) draft.replace(draft.find('with', '('), draft.tokens.length - 1, clause);
  else draft.append(clause);
  draft.wrap(quietly);
  draft.adaptations.push({
    feature: 'subscription',
    action: 'changed',
    kind: 'subscription',
    name: statement.subname ?? '',
    detail: 'created disabled and unconnected',
  });
}

export const SLOT_FUNCTIONS = ['pg_create_logical_replication_slot', 'pg_create_physical_replication_slot'];

/** The embedded engine logs too little for a slot, which nobody would read. concat takes any arguments. */
export function replicationSlots(draft: Draft): void {
  if (!draft.context.facts.isEmbedded || draft.action('subscription') !== 'repair') return;
  for (const index of draft.tokens.keys()) {
    const name = SLOT_FUNCTIONS.find((each) => draft.at(index, each, '('));
    if (name === undefined) continue;
    draft.replace(index, index, 'concat');
    const detail = 'the embedded engine has no replication slots';
    draft.adaptations.push({ feature: 'subscription', action: 'skipped', kind: 'call of', name, detail });
  }
}

export function administration(draft: Draft): void {
  const { tag } = draft;
  if (tag === 'ALTER SYSTEM' && draft.repairs('cluster'))
    draft.skip('cluster', { detail: "it would change the whole server's configuration" });
  // The embedded engine logs too little for logical replication, which PostgreSQL would warn of.
  if (tag === 'CREATE PUBLICATION' && draft.action('subscription') === 'repair') draft.wrap(quietly);
  if (draft.action('privilege') !== 'repair' || draft.context.memory.knownRoles || !isAdministration(draft)) return;
  if (draft.find('set', 'tablespace') >= 0) return;
  if (draft.find('owner', 'to') < 0) skipIfForbidden(draft, 'privilege', []);
  // The event trigger or publication may be one that was skipped.
  if (!draft.at(0, 'create') && (tag !== 'COMMENT' || draft.at(2, 'event')))
    draft.tolerate('privilege', 'undefined_object', "pg_catalog.current_setting('is_superuser') = 'off'");
}
