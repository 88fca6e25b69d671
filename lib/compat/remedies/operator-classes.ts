import { quoteName } from '../../sql/quote.js';
import { literal } from '../plpgsql.js';
import type { Missing } from './missing.js';
import type { Failure, Owner } from './remedy.js';
import { BUILT_IN_METHODS, INTERNAL, placeOf, type Likeness, type Piece } from './supply.js';

/** What an access method needs of a class. Only that for B-tree has operators, so no search uses the others. */
interface Support {
  type: 'text' | 'anyelement';
  /** A function that the class brings, which `items` is given. */
  own?: [parameters: string, definition: string];
  items(own: string): string;
}

/**
 * The same key for every value, whatever its type and size. The server hands a support function a bare Datum, and one
 * that is declared an integer is never followed as a pointer.
 */
const EMPTY_BOX: Support['own'] = ['int4', "RETURNS box IMMUTABLE STRICT PARALLEL SAFE RETURN '(0,0),(0,0)'::box"];

/** By the method's handler. */
const SUPPORTS: Partial<Record<string, Support>> = {
  bthandler: {
    type: 'text',
    items: () =>
      'OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 1 bttextcmp(text, text)',
  },
  hashhandler: { type: 'text', items: () => 'FUNCTION 1 hashtext(text)' },
  // void_in gives a null pointer, which to GIN means that a value has no keys.
  ginhandler: {
    type: 'anyelement',
    own: ['anyelement, internal, internal', `RETURNS internal ${INTERNAL} 'void_in'`],
    items: (keys) =>
      `STORAGE int4, FUNCTION 1 btint4cmp(int4, int4), ${[2, 3, 4].map((n) => `FUNCTION ${n} ${keys}`).join()}`,
  },
  // GiST reads the box's zeros as an entry whose key is 0, which to tsquery's functions is an empty signature.
  // Having a function 3 also keeps an index-only scan from taking that key for the value.
  gisthandler: {
    type: 'anyelement',
    own: EMPTY_BOX,
    items: (key) => `STORAGE int8, FUNCTION 1 gtsquery_consistent(internal, tsquery, int2, oid, internal),
      FUNCTION 2 gtsquery_union, FUNCTION 3 ${key}, FUNCTION 5 gtsquery_penalty, FUNCTION 6 gtsquery_picksplit,
      FUNCTION 7 gtsquery_same`,
  },
  spghandler: {
    type: 'anyelement',
    own: EMPTY_BOX,
    items: (key) => `STORAGE box, FUNCTION 1 spg_bbox_quad_config, FUNCTION 2 spg_box_quad_choose,
      FUNCTION 3 spg_box_quad_picksplit, FUNCTION 4 spg_box_quad_inner_consistent,
      FUNCTION 5 spg_box_quad_leaf_consistent, FUNCTION 6 ${key}`,
  },
  // A summary of one byte, said to contain every value. A Bloom filter would outgrow its page with pages_per_range.
  brinhandler: {
    type: 'anyelement',
    own: ['bool, bool', 'RETURNS bool IMMUTABLE STRICT PARALLEL SAFE RETURN true'],
    items: (contains) => `STORAGE bool, FUNCTION 1 brin_inclusion_opcinfo, FUNCTION 2 brin_inclusion_add_value,
      FUNCTION 3 brin_inclusion_consistent, FUNCTION 4 brin_inclusion_union, FUNCTION 11 ${contains},
      FUNCTION 13 ${contains}`,
  },
};

/** A 32-bit server would take GiST's key of 0 for a pointer. */
const LACKS_GIST_KEY = "SELECT 1 FROM pg_catalog.pg_type WHERE typname = 'int8' AND NOT typbyval";

/** A class with which an index can be built and kept up, under the name of the missing one. */
export async function operatorClass(missing: Missing, owner: Owner, failure: Failure): Promise<Likeness | undefined> {
  const { method = '' } = missing;
  const isDefault = missing.name === '';
  if (isDefault && BUILT_IN_METHODS.includes(method)) return undefined;
  const [handler = 'ginhandler'] = await failure.ask(
    `SELECT amhandler FROM pg_catalog.pg_am WHERE amname = ${literal(method)}`,
  );
  const support = SUPPORTS[handler];
  if (!support || (handler === 'gisthandler' && (await failure.ask(LACKS_GIST_KEY)).length > 0)) return undefined;

  const place = (name: string): string => placeOf({ ...missing, name }, owner, failure);
  const name = isDefault ? `${method}_any_ops` : missing.name;
  const [parameters = '', definition] = support.own ?? [];
  // Classes of several methods may share a name.
  const own = `${place(`${method}_${name}_support`)}(${parameters})`;
  const identity = `${place(name)} USING ${quoteName(method)}`;
  const create = `CREATE OPERATOR CLASS ${place(name)} ${isDefault ? 'DEFAULT' : ''} FOR TYPE ${support.type}
    USING ${quoteName(method)} AS ${support.items(own)}`;
  const pieces: Piece[] = [
    [create, `OPERATOR CLASS ${identity}`],
    ['', `OPERATOR FAMILY ${identity}`],
  ];
  if (definition !== undefined) pieces.unshift([`CREATE FUNCTION ${own} ${definition}`, `FUNCTION ${own}`]);
  return { pieces, manner: method === 'btree' ? 'it orders values as text' : 'no search uses its indexes' };
}
