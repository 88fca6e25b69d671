import { ANY_DEFINITION, type Draft } from '../draft.js';
import { icuLocaleFor, isPortableLocale } from '../locales.js';
import { literal } from '../plpgsql.js';

const BEFORE_A_NAME = ['table', 'index', 'view', 'exists', 'on', 'only', 'of', 'database', 'concurrently', '.'];

/** A tablespace that the server lacks gives way to the default one. */
export async function tablespaces(draft: Draft): Promise<void> {
  const action = draft.action('tablespace');
  if (action === 'run') return;
  const {
    tag,
    tokens,
    context: { facts },
  } = draft;
  const isMissing = async (name: string | undefined): Promise<boolean> =>
    name !== undefined &&
    !['', 'pg_default', 'default'].includes(name) &&
    (action !== 'repair' || !(await facts.has('tablespaces', name)));
  const adapt = (name = ''): void =>
    void draft.adaptations.push({
      feature: 'tablespace',
      action: 'changed',
      kind: 'tablespace',
      name,
      detail: 'the default one is used',
    });

  const setting = draft.find('default_tablespace');
  if (setting > 0 && (tag === 'SET' || draft.at(setting - 1, 'set'))) {
    if (!(await isMissing(draft.valueAt(setting + 2))) || !draft.removes('tablespace')) return;
    draft.replace(setting + 2, setting + 2, "''");
    return adapt(draft.valueAt(setting + 2));
  }
  const subject = draft.is(ANY_DEFINITION, 'tablespace')
    ? 1
    : ['GRANT', 'REVOKE', 'COMMENT'].includes(tag)
      ? draft.find('on', 'tablespace') + 1
      : 0;
  if (subject > 0) {
    const name = draft.valueAt(draft.at(subject + 1, 'if') ? subject + 3 : subject + 1);
    // An existing one belongs to the server's administrator, not to the input.
    if (draft.repairs('tablespace') && (subject === 1 || (await isMissing(name))))
      draft.skip('tablespace', { kind: 'tablespace', name });
    return;
  }
  if (!draft.is(['create', 'alter'], 'table', 'index', 'materialized view', 'database')) return;
  for (let index = 2; index < tokens.length - 1 && !(draft.at(index, 'as') && tokens[index]?.depth === 0); index++) {
    if (!draft.at(index, 'tablespace')) continue;
    const usingIndex = draft.at(index - 2, 'using', 'index');
    const isSet = draft.at(index - 1, 'set');
    const last = draft.at(index + 1, '=') ? index + 2 : index + 1;
    // Elsewhere, `tablespace` is the name of a table or column.
    const isClause =
      usingIndex ||
      isSet ||
      (draft.at(0, 'create') && tokens[index]?.depth === 0 && !BEFORE_A_NAME.some((word) => draft.at(index - 1, word)));
    if (
      !isClause ||
      tokens[last]?.kind === 'symbol' ||
      !(await isMissing(draft.valueAt(last))) ||
      !draft.removes('tablespace')
    )
      continue;
    draft.replace(isSet ? last : usingIndex ? index - 2 : index, last, isSet ? 'pg_default' : '');
    adapt(draft.valueAt(last));
  }
}

/** The server lists the locales of its system as collations. */
async function hasLocale({ context }: Draft, locale: string): Promise<boolean> {
  return (
    isPortableLocale(locale) ||
    context.facts
      .has('collations', locale.replace(/\.utf-?8/i, '.utf8'))
      .then((found) => found || context.facts.has('collations', locale))
  );
}

const LOCALE_OPTIONS = `locale lc_collate lc_ctype locale_provider icu_locale icu_rules builtin_locale
  collation_version`.split(/\s+/);

/** Names what a database cannot have in this version: ICU before 15, and the builtin provider before 17. */
function providerLacking(major: number, provider: string, missingLocale: string | undefined): string | undefined {
  if (provider === 'builtin') return major < 17 ? provider : undefined;
  if (major >= 15) return undefined;
  return provider === 'icu' ? provider : missingLocale;
}

/** A locale of the old machine's C library gives way to the ICU locale for the same language. */
export async function locales(draft: Draft): Promise<void> {
  if (draft.action('locale') === 'run') return;
  const {
    tag,
    tokens,
    context: { facts, memory },
  } = draft;
  const adapt = (name: string, icu: string): void =>
    void draft.adaptations.push({
      feature: 'locale',
      action: 'changed',
      kind: 'locale',
      name,
      detail: `ICU's ${icu} is used`,
    });

  if (draft.at(0, 'set') && /^lc_/.test(draft.valueAt(1) ?? '') && draft.repairs('locale'))
    draft.tolerate('locale', 'invalid_parameter_value');
  if (tag === 'CREATE COLLATION')
    memory.noteCollation(draft.valueAt(Math.max(draft.find('('), draft.find('from')) - 1) ?? '');
  if (tag === 'CREATE COLLATION' || tag === 'CREATE DATABASE') {
    const option = (...names: string[]): number[] =>
      tokens.flatMap((_, index) =>
        index > 2 && names.some((name) => draft.at(index, name)) && !draft.at(index - 1, '=') ? [index] : [],
      );
    const valueOf = (index: number): number => (draft.at(index + 1, '=') ? index + 2 : index + 1);
    const provider = option('provider', 'locale_provider').map((index) => draft.valueAt(valueOf(index)))[0] ?? 'libc';
    const given = option('lc_collate', 'locale', 'lc_ctype').map((index) => draft.valueAt(valueOf(index)) ?? '');
    const present = await Promise.all(given.map((locale) => hasLocale(draft, locale)));
    const missing = given.find((_, index) => !present[index]);
    const lacking = tag === 'CREATE DATABASE' && providerLacking(await facts.majorVersion(), provider, missing);
    if (lacking && draft.removes('locale')) {
      for (const index of option(...LOCALE_OPTIONS)) draft.replace(index, valueOf(index), '');
      const detail = "this version of PostgreSQL cannot give it to a database, so the server's default is used";
      return void draft.adaptations.push({
        feature: 'locale',
        action: 'changed',
        kind: 'locale',
        name: lacking,
        detail,
      });
    }
    if (tag === 'CREATE DATABASE' && (await facts.majorVersion()) < 15 && draft.removes('locale'))
      for (const index of option('locale_provider')) draft.replace(index, valueOf(index), '');
    const icu = missing === undefined ? undefined : icuLocaleFor(missing);
    if (
      missing === undefined ||
      icu === undefined ||
      (provider !== 'libc' && tag === 'CREATE COLLATION') ||
      !draft.removes('locale')
    )
      return;
    if (tag === 'CREATE COLLATION') {
      draft.replace(draft.find('('), tokens.length - 1, `(provider = icu, locale = ${literal(icu)})`);
    } else {
      const ownIcu = provider !== 'libc' && option('icu_locale', 'builtin_locale').length > 0;
      const replaced = option(
        'lc_collate',
        'locale',
        'lc_ctype',
        'template',
        'encoding',
        'collation_version',
        ...(ownIcu ? [] : ['locale_provider']),
      );
      for (const index of replaced) draft.replace(index, valueOf(index), '');
      draft.append(
        ` TEMPLATE template0 ENCODING 'UTF8'${ownIcu ? '' : ` LOCALE_PROVIDER icu ICU_LOCALE ${literal(icu)}`}`,
      );
    }
    return adapt(missing, icu);
  }

  for (const index of tokens.keys()) {
    if (!draft.at(index, 'collate')) continue;
    const last = draft.valueAt(index + 1) === 'pg_catalog' ? index + 3 : index + 1;
    const name = draft.valueAt(last) ?? '';
    if (/^C\.utf-?8$/i.test(name) && !(await facts.has('collations', name)) && draft.removes('locale')) {
      draft.replace(last, last, (await facts.has('collations', 'pg_c_utf8')) ? 'pg_c_utf8' : '"C"');
      draft.adaptations.push({
        feature: 'locale',
        action: 'changed',
        kind: 'locale',
        name,
        detail: "PostgreSQL's own is used",
      });
    }
    if (
      !/^[a-z]{2,3}[_-][A-Z]{2}\b(?!-x-icu)/.test(name) ||
      memory.createdCollations.has(name) ||
      (await facts.has('collations', name))
    )
      continue;
    const icu = icuLocaleFor(name);
    if (icu === undefined || !draft.removes('locale')) continue;
    draft.replace(
      last,
      last,
      `"${(await facts.has('collations', `${icu}-x-icu`)) ? icu : (icu.split('-')[0] ?? '')}-x-icu"`,
    );
    adapt(name, icu);
  }
}
