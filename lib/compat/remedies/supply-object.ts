import { SUPPORT } from '../../engine/own-schemas.js';
import { quoteName } from '../../sql/quote.js';
import { asLoginRole, doBlock, literal, supplySchema } from '../plpgsql.js';
import { template } from '../templates.js';
import type { Missing } from './missing.js';
import { operatorClass } from './operator-classes.js';
import type { Failure, Owner, Retry } from './remedy.js';
import { canSupply, INTERNAL, make, placeOf, supplying, type Likeness, type Piece } from './supply.js';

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
    CREATE TYPE ${type} (INPUT = ${input}, OUTPUT = ${output}, TYPMOD_IN = ${SUPPORT.name}.any_modifier,
      STORAGE = extended, COLLATABLE = true);
    UPDATE pg_catalog.pg_type SET typmodout = '${SUPPORT.name}.any_modifier_text'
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
