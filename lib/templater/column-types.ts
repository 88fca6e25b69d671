import { quoteName, quoteQualifiedName } from '../sql/quote.js';

/**
 * Which unquoted literals mean the same to a column through COPY as through INSERT. `time` takes none, like `other`,
 * and nor does it take the string 'now': it is a date or time where each statement has a now() of its own.
 */
export type ColumnKind = 'integer' | 'numeric' | 'float' | 'boolean' | 'text' | 'bits' | 'time' | 'other';

export interface LiteralRules {
  kind: ColumnKind;
  /** The names of the type for which `'x'::name` means the same as `'x'`, longest first. */
  spellings: string[];
  /** For an array whose constructor can be written as its text. */
  element?: LiteralRules | undefined;
}

/** How values that are equal are known by their text. */
export type KeyForm = 'integer' | 'uuid' | 'text';

export interface ColumnType extends LiteralRules {
  /** The type under any domain and without a modifier. Undefined if text cast to it may differ from a literal. */
  bareType: string | undefined;
  /** Whether COPY reads a value as INSERT does. */
  takesCopy: boolean;
  keyForm: KeyForm | undefined;
}

/** For an array, all but `isArray` and `hasOwnCast` is about its elements. */
export interface TypeFacts {
  scalar: number;
  isArray: boolean;
  isOfDomains: boolean;
  isPartedByCommas: boolean;
  hasOwnCast: boolean;
  typeName: string;
  ownName: string;
  quotedName: string;
  typeSchema: string;
  quotedSchema: string;
  isVisible: boolean;
  isUsable: boolean;
}

/** The columns of `TypeFacts`, and the joins that they need, for the type `t`. */
export const TYPE_FACTS = {
  columns: `s.oid AS scalar, s.oid <> t.oid AS "isArray", s.typtype = 'd' AS "isOfDomains",
    s.typdelim = ',' AS "isPartedByCommas", pg_catalog.format_type(s.oid, NULL) AS "typeName",
    s.typname AS "ownName", pg_catalog.quote_ident(s.typname) AS "quotedName",
    sn.nspname AS "typeSchema", pg_catalog.quote_ident(sn.nspname) AS "quotedSchema",
    pg_catalog.pg_type_is_visible(s.oid) AS "isVisible", pg_catalog.has_schema_privilege(sn.oid, 'USAGE') AS "isUsable",
    EXISTS (SELECT FROM pg_catalog.pg_cast
            WHERE castsource = 1043 AND casttarget = t.oid AND castfunc <> 0 AND oid >= 16384) AS "hasOwnCast"`,
  joins: `JOIN pg_catalog.pg_type s ON s.oid = CASE WHEN t.typinput = 750 THEN t.typelem ELSE t.oid END
    JOIN pg_catalog.pg_namespace sn ON sn.oid = s.typnamespace`,
};

const [TEXT, VARCHAR, INTERVAL, UUID] = [25, 1043, 1186, 2950];

const KINDS: Partial<Record<number, ColumnKind>> = {
  16: 'boolean',
  20: 'integer',
  21: 'integer',
  23: 'integer',
  25: 'text',
  700: 'float',
  701: 'float',
  1042: 'text',
  1043: 'text',
  1560: 'bits',
  1562: 'bits',
  1700: 'numeric',
};

/** date, time, timestamp, timestamptz and timetz, and their ranges. */
const TIME_TYPES = [1082, 1083, 1114, 1184, 1266, 3908, 3910, 3912];

/** The keywords that name a type, beside the name that PostgreSQL prints. Text goes into varchar as it stands. */
const KEYWORDS: Partial<Record<number, string[]>> = {
  23: ['int'],
  25: ['varchar', 'character varying'],
  701: ['float'],
  1043: ['varchar', 'text'],
  1083: ['time'],
  1114: ['timestamp'],
  1700: ['decimal'],
};

/** `isNarrowed`: the column has a modifier, or a domain that may have one. */
export function columnTypeOf(facts: TypeFacts, isNarrowed: boolean, commitsEachStatement: boolean): ColumnType {
  const { scalar, isArray } = facts;
  // '1' is a year to a column of interval year, but a second as an interval.
  const modifierMatters = scalar === INTERVAL && isNarrowed;
  // A cast to a domain cuts a string short, where an assignment fails.
  const takesCasts = !modifierMatters && !facts.isOfDomains && facts.isUsable;
  const kind = commitsEachStatement && TIME_TYPES.includes(scalar) ? 'time' : (KINDS[scalar] ?? 'other');
  const spellings = takesCasts ? spellingsOf(facts) : [];
  const name = quoteQualifiedName([facts.typeSchema, facts.ownName]);
  const bareType = takesCasts && !facts.hasOwnCast ? `${name}${isArray ? '[]' : ''}` : undefined;
  if (!isArray) return { kind, spellings, bareType, takesCopy: true, keyForm: keyFormOf(scalar) };
  return {
    kind: kind === 'time' ? kind : 'other',
    spellings: spellings.map((spelling) => `${spelling}[]`),
    element: takesCasts && facts.isPartedByCommas ? { kind, spellings } : undefined,
    bareType,
    // COPY hands a type's input function the modifier; INSERT applies it to an array afterwards.
    takesCopy: !modifierMatters,
    keyForm: undefined,
  };
}

function spellingsOf({
  scalar,
  typeName,
  ownName,
  quotedName,
  typeSchema,
  quotedSchema,
  isVisible,
}: TypeFacts): string[] {
  const spellings = [
    // Without a length, these two names mean a length of one.
    ...(typeName === 'bit' || typeName === 'character' ? [] : [typeName]),
    ...(KEYWORDS[scalar] ?? []),
    ...(isVisible ? [quotedName, quoteName(ownName)] : []),
    `${quotedSchema}.${quotedName}`,
    quoteQualifiedName([typeSchema, ownName]),
  ];
  // They are compared byte by byte.
  const encoded = spellings.map((spelling) => Buffer.from(spelling).toString('latin1'));
  return [...new Set(encoded)].sort((left, right) => right.length - left.length);
}

function keyFormOf(type: number): KeyForm | undefined {
  if (type === TEXT || type === VARCHAR) return 'text';
  return type === UUID ? 'uuid' : KINDS[type] === 'integer' ? 'integer' : undefined;
}
