import { applyEdits, blankOut } from '../../sql/edits.js';
import { quoteName } from '../../sql/quote.js';
import { ANY_DEFINITION, type Draft } from '../draft.js';
import { definitions, nodeOf, roleNames } from '../parse-tree.js';
import { code, literal, roleExists, roleIsSupplied } from '../plpgsql.js';
import { lendRoles, namedRoles, skipIfForbidden, skipWithout, supplyRoles } from './role-references.js';

/** Statements about roles themselves. */
export async function roles(draft: Draft): Promise<void> {
  const {
    tag,
    context: { memory },
  } = draft;
  const isAboutRoles =
    draft.is(ANY_DEFINITION, 'role', 'user mapping', 'owned') || draft.at(0, 'comment', 'on', 'role');
  if (!isAboutRoles) return switchRole(draft);
  if (draft.at(0, 'drop') || draft.find('rename', 'to') >= 0) memory.rolledBack();
  if (!draft.repairs('role')) return;
  const named = draft.at(0, 'comment') ? [draft.valueAt(3) ?? ''] : await namedRoles(draft);
  if (tag === 'DROP ROLE' || tag === 'DROP OWNED') {
    if (draft.action('cluster') === 'repair') draft.tolerate('cluster', 'undefined_object');
  } else if (tag === 'CREATE ROLE') {
    supplyRoles(draft, named);
    await takeOver(draft);
  } else if (tag === 'DROP USER MAPPING') {
    // PostgreSQL passes over a missing role by itself, if the statement says IF EXISTS.
  } else if (onlyRemoves(draft) ? lendRoles(draft, 'role', named) : supplyRoles(draft, named)) {
    skipWithout(draft, 'role', named);
  }
  if (draft.action('privilege') === 'repair') skipIfForbidden(draft, 'role', named);
}

/** ALTER ROLE ... RESET, ALTER GROUP ... DROP USER and COMMENT ON ROLE ... IS NULL. */
function onlyRemoves(draft: Draft): boolean {
  if (draft.at(0, 'comment')) return draft.at(4, 'is', 'null');
  return draft.tag === 'ALTER ROLE' && (draft.at(draft.at(3, 'in') ? 6 : 3, 'reset') || draft.at(3, 'drop'));
}

/** SET ROLE and SET SESSION AUTHORIZATION. */
async function switchRole(draft: Draft): Promise<void> {
  const { memory } = draft.context;
  const { kind, traits } = draft.description;
  if (kind !== 'set' || !traits.execution.switchesRole) return;
  const setting = draft.action('role') !== 'run' ? nodeOf(await draft.tree(), 'VariableSetStmt') : undefined;
  if (!setting) return memory.stopTrackingRoles();
  const role = nodeOf(setting.args?.[0], 'A_Const')?.sval?.sval;
  if (role === undefined || role === 'none' || !draft.repairs('role')) return;
  // The new role may be no superuser. What is still known stays true, but nothing more can be assumed.
  memory.stopTrackingRoles();
  // A DO block takes a snapshot, after which a transaction can no longer choose its isolation level.
  if (await draft.context.roleExists?.(role)) return;
  supplyRoles(draft, [role]);
  // Going on with the caller's own rights is only right where the preset says so.
  if (draft.action('privilege') !== 'repair') return;
  skipWithout(draft, 'role', [role]);
  skipIfForbidden(draft, 'role', [role]);
}

/** If the role was supplied, CREATE ROLE becomes the ALTER ROLE and GRANTs that give it the same attributes. */
async function takeOver(draft: Draft): Promise<void> {
  const statement = nodeOf(await draft.tree(), 'CreateRoleStmt');
  const [name, nameToken] = [statement?.role, draft.tokens[2]];
  if (name === undefined || !nameToken) return;
  const { bytes } = draft.sql;
  const role = quoteName(name);
  const options = definitions(statement?.options);
  const edits = [{ start: 0, end: nameToken.end, text: `ALTER ROLE ${role}` }];
  const steps = [`COMMENT ON ROLE ${role} IS NULL`];
  if (statement?.stmt_type === 'ROLESTMT_USER' && !options.some(({ defname }) => defname === 'canlogin'))
    steps.push(`ALTER ROLE ${role} LOGIN`);
  for (const [index, { defname = '', arg, location = 0 }] of options.entries()) {
    if (!['addroleto', 'rolemembers', 'adminmembers', 'sysid'].includes(defname)) continue;
    edits.push(blankOut(bytes, location, options[index + 1]?.location ?? bytes.length));
    const others = roleNames(arg).map(quoteName).join(', ') || 'CURRENT_USER';
    if (defname === 'addroleto') steps.push(`GRANT ${others} TO ${role}`);
    else if (defname !== 'sysid')
      steps.push(`GRANT ${role} TO ${others}${defname === 'adminmembers' ? ' WITH ADMIN OPTION' : ''}`);
  }
  const alterations = [applyEdits(bytes, edits).toString(), ...steps]
    .map((step) => `EXECUTE ${literal(step)};`)
    .join(' ');
  const existing =
    draft.action('cluster') === 'repair'
      ? `ELSIF ${roleExists(literal(name))} THEN ` +
        draft.reportSkip('cluster', literal(`role "${name}" already exists`))
      : '';
  draft.wrap(
    (execute) => code`IF ${roleIsSupplied(literal(name))} THEN ${alterations} ${existing} ELSE ${execute} END IF;`,
  );
}
