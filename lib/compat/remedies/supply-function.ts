import { SUPPORT } from '../../engine/own-schemas.js';
import type { PgkitError } from '../../errors.js';
import type { Description } from '../../sql/description/description.js';
import { dollarQuote, quoteLiteral, quoteName } from '../../sql/quote.js';
import { SqlState } from '../../sqlstate.js';
import { KNOWN_EXTENSIONS } from '../extensions/known-extensions.js';
import { postgisResult } from '../extensions/postgis-results.js';
import { literal } from '../plpgsql.js';
import { holdsNoData } from './leave-out.js';
import { dottedName, type Missing } from './missing.js';
import type { Failure, Owner, Retry } from './remedy.js';
import { canSupply, make, placeOf, supplying } from './supply.js';

/** Their first argument names a table, which has to exist. */
const TAKES_TABLE = /(?:_table|hypertable|_policy|_dimension)$/;

/** Supplies a function with the arguments of the call. It never gives a wrong answer: it records or raises. */
export function supplyFunction(failure: Failure): Retry | undefined {
  const { missing, owner, description } = failure;
  if (!missing?.arguments || !owner || !canSupply(failure)) return undefined;
  const stub = new Stub(missing, owner, placeOf(missing, owner, failure));
  if (KNOWN_EXTENSIONS.get(owner.name)?.administers?.test(missing.name)) return stub.recording();
  if (description.kind !== 'create' && description.kind !== 'alter') return undefined;
  if (description.object === 'trigger') return owner.feature === 'platform' ? stub.idle() : stub.raising('trigger');
  if (owner.feature === 'platform' || !callsInExpression(description)) return undefined;
  const result = owner.name === 'postgis' ? postgisResult(missing.name) : undefined;
  if (result !== undefined) return stub.raising(withSpatialTypes(result, missing, owner, failure));
  // A view with a column of the wrong type would be worse than none.
  return holdsNoData(description) ? undefined : stub.guessing();
}

function callsInExpression(description: Description): boolean {
  if (!('name' in description)) return false;
  const holdsExpressions = ['table', 'view', 'materialized view', 'index', 'policy', 'domain', 'rule'];
  return holdsExpressions.includes(description.object) || description.traits.definesRoutine;
}

/** A function of a geography gives one back. */
function withSpatialTypes(result: string, missing: Missing, owner: Owner, failure: Failure): string {
  const type = result.replace('SETOF ', '');
  if (type !== 'geometry' && type !== 'geography') return result;
  const name = missing.arguments?.[0]?.endsWith('geography') ? 'geography' : type;
  return result.replace(type, () => placeOf({ ...missing, name }, owner, failure));
}

class Stub {
  private readonly kind: string;
  private readonly parameters: string[];
  private readonly identity: string;

  constructor(
    private readonly missing: Missing,
    private readonly owner: Owner,
    private readonly place: string,
  ) {
    // The server has quoted the names of types, but not those of arguments.
    const given = (missing.arguments ?? []).map((argument) => argument.split(' => ').reverse());
    const literalType = (index: number): string =>
      index === 0 && TAKES_TABLE.test(missing.name) ? 'regclass' : 'text';
    const types = given.map(([type = ''], index) => (type === 'unknown' ? literalType(index) : type));
    this.kind = missing.kind.toUpperCase();
    this.parameters = given.map(([, name], index) => `${name ? quoteName(name) : ''} ${types[index] ?? ''}`);
    this.identity = `${this.kind} ${place}(${types.join(', ')})`;
  }

  recording(): Retry {
    const { missing, owner } = this;
    const pairs = (missing.arguments ?? []).map((argument, index) => {
      const name = argument.includes(' => ') ? argument.slice(0, argument.indexOf(' => ')) : String(index + 1);
      return `${quoteLiteral(name)}, $${index + 1}`;
    });
    const call = `${SUPPORT.name}.record_call(${quoteLiteral(owner.name)}, ${quoteLiteral(missing.name)},
      pg_catalog.jsonb_build_object(${pairs.join(', ')}))`;
    const [returns, body] = this.kind === 'FUNCTION' ? ['RETURNS bigint', `RETURN ${call}`] : ['', `PERFORM ${call}`];
    return this.define(returns, body, 'its calls are recorded, and have no effect');
  }

  /** A platform's triggers keep its own books. */
  idle(): Retry {
    return this.define('RETURNS trigger', 'RETURN coalesce(NEW, OLD)', 'it does nothing');
  }

  raising(result: string): Retry {
    const need = `${dottedName(this.missing)} needs the real extension "${this.owner.name}"`;
    const message = `${need}, and this database has a stand-in`;
    const body = `RAISE feature_not_supported USING MESSAGE = ${quoteLiteral(message)},
      HINT = 'Use a PostgreSQL that has the extension: see pgkit engine list, or pass --url.'`;
    const volatility = result === 'trigger' ? '' : 'IMMUTABLE STRICT';
    const manner = `a call raises ${SqlState.featureNotSupported}`;
    return { ...this.define(`RETURNS ${result} ${volatility}`, body, manner), imitates: this.owner };
  }

  /** If text is not the type that a default or condition needs, the next error says which is. */
  guessing(): Retry {
    const amend = ({ message }: PgkitError): Retry | undefined => {
      const end = message.indexOf(' but default expression is of type text');
      if (end >= 0) return this.raising(message.slice(message.lastIndexOf('" is of type ', end) + 13, end));
      return message.endsWith('must be type boolean, not type text') ? this.raising('boolean') : undefined;
    };
    return { ...this.raising('text'), amend };
  }

  private define(returns: string, body: string, manner: string): Retry {
    const { missing, owner, identity, kind, place, parameters } = this;
    const create = `CREATE ${kind} ${place}(${parameters.join(', ')}) ${returns}
      LANGUAGE plpgsql AS ${dollarQuote(`BEGIN ${body}; END`)}`;
    // An earlier stub may have the same types, under other names or with another result.
    const release = literal(`ALTER EXTENSION ${quoteName(owner.name)} DROP ${identity}; DROP ${identity}`);
    const makeRoom = `BEGIN EXECUTE ${release}; EXCEPTION WHEN undefined_function THEN NULL; END;`;
    const steps = `${owner.feature === 'extension' ? makeRoom : ''} ${make(owner, [[create, identity]])}`;
    return { way: 'retry', before: supplying(missing, owner, steps, manner) };
  }
}
