import type { Draft } from '../draft.js';
import { code, literal, tryAndUndo } from '../plpgsql.js';
import { mayBelongToStandIn } from './stand-in-objects.js';

/** A label whose provider is not loaded is skipped. */
export function securityLabels(draft: Draft): void {
  if (draft.tag !== 'SECURITY LABEL' || draft.action('extension') !== 'repair') return;
  const [on, is] = [draft.find('on'), draft.find('is')];
  const object = draft.sql.bytes.toString('utf8', draft.tokens[on]?.end, draft.tokens[is]?.start);
  // Roles and tablespaces stay behind on the old machine.
  const mayBeAbsent =
    draft.at(on + 1, 'role') ||
    draft.at(on + 1, 'tablespace') ||
    mayBelongToStandIn(draft, draft.tokens.slice(on + 1, is));
  // PostgreSQL looks for the provider first.
  // COMMENT names its object in the same way, and so shows whether it is there.
  const check = mayBeAbsent ? '' : tryAndUndo(literal(`COMMENT ON ${object} IS NULL`), 'insufficient_privilege');
  draft.wrap(
    (execute) => code`BEGIN ${execute} EXCEPTION WHEN invalid_parameter_value THEN
      IF SQLERRM !~ 'security label provider' THEN RAISE; END IF;
      ${check} ${draft.reportSkip('extension', 'SQLERRM')} END;`,
  );
}
