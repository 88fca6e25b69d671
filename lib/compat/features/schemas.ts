import { quoteName } from '../../sql/quote.js';
import type { Draft } from '../draft.js';
import { nodeOf, roleNames } from '../parse-tree.js';
import { code, literal, report, schemaIsSupplied, schemaOid } from '../plpgsql.js';
import { withoutAuthorization } from './ownership.js';
import { lendRoles, supplyRoles } from './role-references.js';

/** CREATE SCHEMA: its owner, `public` once more, and a schema that was supplied before the input got round to it. */
export async function schemas(draft: Draft): Promise<void> {
  if (!draft.at(0, 'create', 'schema')) return;
  if ('name' in draft.description) draft.context.memory.noteSchema(draft.description.name.join());
  if (draft.find('grant') >= 0 && draft.action('grant') === 'reject') return draft.reject('grant');
  const authorization = draft.find('authorization');
  const mayExist =
    draft.action('schema') !== 'run' || draft.action('extension') === 'repair' || draft.action('platform') === 'repair';
  if (!mayExist && (authorization < 0 || draft.action('owner') === 'run')) return;
  const statement = nodeOf(await draft.tree(), 'CreateSchemaStmt');
  const name = statement?.schemaname ?? statement?.authrole?.rolename;
  if (!statement || name === undefined) return;

  let giveToOwner = '';
  if (authorization >= 0 && draft.action('owner') === 'reject') return draft.reject('owner');
  if (authorization >= 0 && draft.action('owner') === 'skip') {
    draft.computedText = literal(withoutAuthorization(draft, authorization));
    draft.adaptations.push({ feature: 'owner', action: 'skipped', kind: 'clause', name: 'AUTHORIZATION' });
  } else if (authorization >= 0 && draft.action('owner') === 'repair') {
    const roles = roleNames(statement.authrole);
    if (statement.if_not_exists) lendRoles(draft, 'owner', roles);
    else supplyRoles(draft, roles);
    giveToOwner = roles
      .map((role) => `EXECUTE ${literal(`ALTER SCHEMA ${quoteName(name)} OWNER TO ${quoteName(role)}`)};`)
      .join('');
    const skipped = report(
      { feature: 'owner', action: 'skipped', kind: 'clause', name: 'AUTHORIZATION' },
      { detail: 'SQLERRM' },
    );
    draft.wrap(
      (execute) => code`BEGIN ${execute} EXCEPTION WHEN undefined_object OR insufficient_privilege THEN
      EXECUTE ${literal(withoutAuthorization(draft, authorization))}; ${skipped} END;`,
    );
  }

  if (!mayExist || statement.if_not_exists || statement.schemaElts) return;
  if (name === 'public' && draft.action('schema') === 'reject') return draft.reject('schema');
  if (name === 'public' && draft.action('schema') !== 'run') {
    const skip = draft.reportSkip('schema', literal('schema "public" already exists'));
    draft.prepare.push(`IF ${schemaOid(name)} IS NOT NULL THEN ${skip} RETURN; END IF;`);
  } else {
    const unmark = literal(`COMMENT ON SCHEMA ${quoteName(name)} IS NULL`);
    draft.prepare.push(`IF ${schemaIsSupplied(name)} THEN EXECUTE ${unmark}; ${giveToOwner} RETURN; END IF;`);
  }
}

/** Dumps from before PostgreSQL 11 create, and with --clean drop, the language that every database has. */
export function builtInLanguage(draft: Draft): void {
  const { description } = draft;
  if (!draft.is(['create', 'drop'], 'language', 'extension') || draft.action('schema') === 'run') return;
  if ('names' in description && description.names.join() === 'plpgsql' && draft.repairs('schema'))
    draft.skip('schema', { detail: 'plpgsql is built in' });
}
