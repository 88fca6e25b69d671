import { quoteName } from '../../sql/quote.js';
import { asLoginRole, doBlock, literal, supplySchema } from '../plpgsql.js';
import { template } from '../templates.js';
import type { Missing } from './missing.js';
import type { Failure, Owner, Retry } from './remedy.js';
import { BUILT_IN_METHODS, canSupply, make, placeOf, supplying, type Piece } from './supply.js';

const INTERNAL = 'LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS';

/** Supplies a schema, type, access method, operator class, language or wrapper of something that is stood in for. */
export async function supplyObject(failure: Failure): Promise<Retry | undefined> {
  const { missing, owner, description } = failure;
  if (!missing || !owner || !canSupply(failure) || description.kind === 'drop') return undefined;
  if (owner.feature === 'platform') {
    const before = doBlock(asLoginRole(supplySchema(missing.name, 'platform')));
    return missing.kind === 'schema' ? { way: 'retry', before } : undefined;
  }
  const likeness = await likenessOf(missing, owner, failure);
  if (!likeness) return undefined;
  const { pieces, manner, first = '' } = likeness;
  const before = supplying(missing, owner, `${first} ${make(owner, pieces)}`, manner);
  return { way: 'retry', before, imitates: missing.kind === 'schema' ? undefined : owner };
}

interface Likeness {
  /** PL/pgSQL that the pieces need. */
  first?: string;
  pieces: Piece[];
  /** How it differs from the real thing. */
  manner?: string;
}

async function likenessOf(missing: Missing, owner: Owner, failure: Failure): Promise<Likeness | undefined> {
  const { description } = failure;
  const name = quoteName(missing.name);
  switch (missing.kind) {
    case 'schema':
      return { pieces: [[`CREATE SCHEMA ${name}; GRANT USAGE ON SCHEMA ${name} TO PUBLIC`, `SCHEMA ${name}`]] };
    case 'type':
      return {
        first: `EXECUTE ${literal(template('supplied-types'))};`,
        pieces: textType((suffix) => placeOf({ ...missing, name: missing.name + suffix }, owner, failure)),
        manner: 'its values are carried as text',
      };
    case 'access method': {
      const isIndex = 'object' in description && description.object === 'index';
      const handler = isIndex ? 'INDEX HANDLER ginhandler' : 'TABLE HANDLER heap_tableam_handler';
      const manner = isIndex ? 'no search uses its indexes' : 'its tables are ordinary ones';
      return { pieces: [[`CREATE ACCESS METHOD ${name} TYPE ${handler}`, `ACCESS METHOD ${name}`]], manner };
    }
    case 'operator class':
      return operatorClass(missing, owner, failure);
    case 'language': {
      const handler = `${placeOf({ ...missing, name: `${missing.name}_handler` }, owner, failure)}()`;
      // This built-in raises 0A000 whatever it is given.
      const refuses = `RETURNS language_handler LANGUAGE internal AS 'language_handler_in'`;
      const pieces: Piece[] = [
        [`CREATE FUNCTION ${handler} ${refuses}`, `FUNCTION ${handler}`],
        [`CREATE TRUSTED LANGUAGE ${name} HANDLER ${handler.slice(0, -2)}`, `LANGUAGE ${name}`],
      ];
      return { pieces, manner: 'its functions are kept, and cannot be called' };
    }
    case 'foreign-data wrapper': {
      const wrapper = `FOREIGN DATA WRAPPER ${name}`;
      return { pieces: [[`CREATE ${wrapper}`, wrapper]], manner: 'its tables cannot be read' };
    }
    default:
      return undefined;
  }
}

/** Like varchar, it is text under another name, and so has all the operators and indexes of text. */
function textType(nameWith: (suffix: string) => string): Piece[] {
  const [type, input, output] = [nameWith(''), nameWith('_in'), nameWith('_out')];
  const definition = `
    CREATE TYPE ${type};
    CREATE FUNCTION ${input}(cstring) RETURNS ${type} ${INTERNAL} 'textin';
    CREATE FUNCTION ${output}(${type}) RETURNS cstring ${INTERNAL} 'textout';
    CREATE TYPE ${type} (INPUT = ${input}, OUTPUT = ${output}, TYPMOD_IN = pgkit.any_modifier,
      STORAGE = extended, COLLATABLE = true);
    UPDATE pg_catalog.pg_type SET typmodout = 'pgkit.any_modifier_text'
    WHERE ${literal(type)}::pg_catalog.regtype IN (oid, typelem)`;
  const cast = (from: string, to: string, context: string): Piece => [
    `CREATE CAST (${from} AS ${to}) WITHOUT FUNCTION AS ${context}`,
    `CAST (${from} AS ${to})`,
  ];
  return [
    [definition, `TYPE ${type}`],
    ['', `FUNCTION ${input}(cstring)`],
    ['', `FUNCTION ${output}(${type})`],
    cast(type, 'pg_catalog.text', 'IMPLICIT'),
    cast('pg_catalog.text', type, 'ASSIGNMENT'),
  ];
}

async function operatorClass(missing: Missing, owner: Owner, failure: Failure): Promise<Likeness | undefined> {
  const { method = '' } = missing;
  const isDefault = missing.name === '';
  if (isDefault && BUILT_IN_METHODS.includes(method)) return undefined;
  const place = (name: string): string => placeOf({ ...missing, name }, owner, failure);
  const name = isDefault ? `${method}_any_ops` : missing.name;
  const [handler] = await failure.ask(`SELECT amhandler FROM pg_catalog.pg_am WHERE amname = ${literal(method)}`);
  const pieces: Piece[] = [];
  let items: string;
  if (method === 'btree') {
    items = `OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 1 bttextcmp(text, text)`;
  } else if (handler === 'hashhandler') {
    items = 'FUNCTION 1 hashtext(text)';
  } else if (handler === 'ginhandler' || handler === undefined) {
    // void_in gives a null pointer, which to GIN means that a value has no keys. With no operator, nothing searches.
    const keys = `${place(`${name}_keys`)}(anyelement, internal, internal)`;
    pieces.push([`CREATE FUNCTION ${keys} RETURNS internal ${INTERNAL} 'void_in'`, `FUNCTION ${keys}`]);
    items = `STORAGE int4, FUNCTION 1 btint4cmp(int4, int4), ${[2, 3, 4].map((n) => `FUNCTION ${n} ${keys}`).join()}`;
  } else return undefined;
  const [type, using] = [pieces.length > 0 ? 'anyelement' : 'text', `USING ${quoteName(method)}`];
  const create = `CREATE OPERATOR CLASS ${place(name)} ${isDefault ? 'DEFAULT' : ''} FOR TYPE ${type} ${using}`;
  pieces.push([`${create} AS ${items}`, `OPERATOR CLASS ${place(name)} ${using}`]);
  pieces.push(['', `OPERATOR FAMILY ${place(name)} ${using}`]);
  return { pieces, manner: method === 'btree' ? 'it orders values as text' : 'no search uses its indexes' };
}
