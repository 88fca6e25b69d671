import { tokenize } from './tokens.js';

/** What PostgreSQL 15 does not understand, as it looks in a definition's keywords. */
const FEATURES: [version: number, name: string, pattern: RegExp][] = [
  [
    19,
    'a publication of sequences, or with exceptions',
    /\bfor all (?:tables , all )?sequences\b|\ball tables except\b/,
  ],
  [
    19,
    'a subscription through a foreign server',
    /^create subscription \S+ server\b|^create foreign data wrapper [^(]* connection /,
  ],
  [19, 'a new option', /\b(?:retain_dead_tuples|max_retention_duration|wal_receiver_timeout) =/],
  [18, 'a virtual generated column', /\) virtual\b/],
  [18, 'a NOT NULL constraint with a name or options', /\bconstraint \S+ not null\b/],
  [18, 'a temporal key', /\bwithout overlaps\b|, period \S+ \)/],
  [18, 'a constraint that is not enforced', /\bnot enforced\b/],
  [
    18,
    'a function of PostgreSQL 18',
    /(?<!\. )\b(?:uuidv[47]|casefold|array_sort|array_reverse|crc32c?|gamma|lgamma) \(/,
  ],
  [18, 'a new option', /\bpublish_generated_columns\b|\bon large objects\b|\bpg_unicode_fast\b/],
  [17, 'SET EXPRESSION', /\bset expression as\b/],
  [17, 'the MAINTAIN privilege', /\bgrant (?:\w+ , )*maintain\b/],
  [17, 'the builtin collation provider', /\bprovider = builtin\b|\bcollate (?:pg_catalog \. )?pg_c_utf8\b/],
  [17, 'SQL/JSON queries', /(?<!\. )\bjson_(?:table|value|query|exists|scalar|serialize) \(/],
  [17, 'AT LOCAL or a login trigger', /\bat local\b|\bon login execute\b/],
  [17, 'a new option', /, failover = true\b/],
  [16, 'a new option', /, (?:password_required = false|run_as_owner = true|origin = none|streaming = parallel) [,)]/],
  [16, 'SQL/JSON constructors', /\bis (?:not )?json\b|(?<!\. )\bjson_(?:array|arrayagg|objectagg) \(/],
  [
    16,
    'a function of PostgreSQL 16',
    /(?<!\. )\b(?:any_value|random_normal|array_shuffle|array_sample|pg_input_is_valid) \(|\bsystem_user\b/,
  ],
  [16, 'collation rules', /\bcreate collation \S+ (?:\. \S+ )?\( (?:\w+ = \S+ , ){0,8}rules =/],
];

/** A cheap test that spares most definitions the tokenizer. */
const WORTH_A_LOOK = [
  /virtual|not null \S|overlaps|period|enforced|uuidv|casefold|array_|crc32|gamma|publish_g|large objects/i,
  /unicode_fast|maintain|set expression|builtin|c_utf8|json_|at local|login/i,
  /is (?:not )?json|any_value|random_normal|pg_input|system_user|rules/i,
  /^CREATE (?:PUBLICATION|SUBSCRIPTION|FOREIGN DATA)/,
];

/**
 * The newest feature that the SQL uses, if PostgreSQL 15 lacks it.
 * Strings, and so the bodies of functions, do not count.
 */
export function newerSyntax(sql: string): { version: number; name: string } | undefined {
  if (!WORTH_A_LOOK.some((words) => words.test(sql))) return undefined;
  const keywords = Array.from(tokenize({ bytes: Buffer.from(sql), standardStrings: true }), ({ kind, text }) =>
    kind === 'name' || kind === 'string' ? '_' : text,
  ).join(' ');
  const [version, name, pattern] = FEATURES.find((feature) => feature[2].test(keywords)) ?? [];
  if (version === undefined || name === undefined) return undefined;
  const found = name.startsWith('a function') ? pattern?.exec(keywords)?.[0].replace(' (', '') : undefined;
  return { version, name: found === undefined ? name : `${name}, ${found}` };
}
