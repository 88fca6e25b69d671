import type { Draft } from '../draft.js';

/** What dump tools set, in some version or fork of PostgreSQL. Any other unknown name is a typo. */
const PREAMBLE = [
  /^(?:transaction|idle_session|idle_in_transaction_session|lock)_timeout$/,
  /^default_(?:table_access_method|toast_compression|with_oids|with_rowids)$/,
  /^(?:row_security|escape_string_warning|xmloption|restrict_nonsystem_relation_kind|autocommit|sql_inheritance)$/,
  /^(?:gp|yb|edb)_\w+$/,
];

export async function settings(draft: Draft): Promise<void> {
  if (draft.action('setting') === 'run') return;
  // The embedded binaries are built without LZ4.
  for (const index of draft.context.facts.extensionFolder?.isPackaged ? draft.tokens.keys() : []) {
    const method = draft.at(index, 'compression')
      ? index + 1
      : draft.at(index, 'default_toast_compression')
        ? index + 2
        : -1;
    if (draft.valueAt(method) !== 'lz4' || !draft.removes('setting')) continue;
    draft.replace(method, method, 'pglz');
    draft.adaptations.push({
      feature: 'setting',
      action: 'changed',
      kind: 'compression',
      name: 'lz4',
      detail: 'pglz is used',
    });
  }
  // Recent servers keep this among a column's options, and a pg_dump that predates it writes it out.
  const marker = draft.at(0, 'alter')
    ? draft.tokens.findIndex(({ text, depth }) => text === 'pg_attver' && depth === 1)
    : -1;
  if (marker >= 0 && draft.at(marker + 1, '=') && draft.repairs('setting')) {
    const what = { kind: 'column option', name: 'pg_attver', detail: 'it belongs to the old server' };
    if (draft.at(marker - 1, '(') && draft.at(marker + 3, ')')) return draft.skip('setting', what);
    const first = draft.at(marker + 3, ',') ? marker : marker - 1;
    draft.replace(first, first + 3, '');
    draft.adaptations.push({ feature: 'setting', action: 'skipped', ...what });
  }
  if (draft.description.kind !== 'set') return;
  const { name, value } = draft.description.change;
  // Only libpq knows this value, and the input's encoding is detected anyway.
  if (name === 'client_encoding' && value?.toLowerCase() === 'auto' && draft.repairs('setting'))
    return draft.skip('setting', { kind: 'setting', name, detail: '"auto" is no encoding' });
  // PostgreSQL hides this one from pg_settings, and accepts it as long as it is off.
  if (
    !PREAMBLE.some((names) => names.test(name)) ||
    name === 'default_with_oids' ||
    (await draft.context.facts.has('settings', name))
  )
    return;
  if (draft.repairs('setting')) draft.skip('setting', { kind: 'setting', name, detail: 'the server does not have it' });
}

/** Tables lost their OID column in PostgreSQL 12. The forms that say "without" are still legal. */
export function oids(draft: Draft): void {
  if (draft.action('oids') === 'run') return;
  const isOn = (index: number): boolean => /^(?:true|on|1)$/i.test(draft.valueAt(index) ?? '');
  const withOids = draft.find('with', 'oids');
  const { tag, tokens } = draft;
  if (
    (draft.at(0, 'set', 'default_with_oids') && isOn(3)) ||
    (tag === 'ALTER TABLE' && draft.at(withOids - 1, 'set') && draft.find(',') < 0)
  ) {
    if (draft.repairs('oids')) draft.skip('oids', { kind: 'clause', name: 'WITH OIDS' });
    return;
  }
  if (tag !== 'CREATE TABLE') return;
  const options = draft.find('with', '(');
  const option =
    options < 0
      ? -1
      : tokens.findIndex(
          (_, index) => index > options && draft.at(index, 'oids') && (!draft.at(index + 1, '=') || isOn(index + 2)),
        );
  if ((withOids < 0 && option < 0) || !draft.removes('oids')) return;
  if (withOids >= 0) draft.replace(withOids, withOids + 1, '');
  else draft.replace(option, draft.at(option + 1, '=') ? option + 2 : option, 'oids = false');
  draft.adaptations.push({ feature: 'oids', action: 'skipped', kind: 'clause', name: 'WITH OIDS' });
}
