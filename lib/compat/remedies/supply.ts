import { quoteQualifiedName } from '../../sql/quote.js';
import { ownSchemaOf } from '../extensions/known-extensions.js';
import { asLoginRole, code, doBlock, literal, quietly, report, SUPPLIED_MARK } from '../plpgsql.js';
import { template } from '../templates.js';
import { dottedName, type Missing } from './missing.js';
import type { Failure, Owner } from './remedy.js';

export const BUILT_IN_METHODS = ['btree', 'hash', 'gist', 'spgist', 'gin', 'brin'];

/** The SQL that creates an object, unless an earlier piece does, and its identity as COMMENT takes it. */
export type Piece = [create: string, identity: string];

export interface Likeness {
  /** PL/pgSQL that the pieces need. */
  first?: string;
  pieces: Piece[];
  /** How it differs from the real thing. */
  manner?: string;
}

/** Declares a function that is a built-in under another name, which follows. */
export const INTERNAL = 'LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS';

/** Whether objects can be made for this owner. On another server an absent extension has no stand-in to hold them. */
export function canSupply({ owner, compat }: Failure): boolean {
  return owner !== undefined && (owner.feature === 'platform' || compat.facts.isEmbedded);
}

/** A missing object's name in full. One that was written without a schema goes into its extension's. */
export function placeOf({ schema, name }: Missing, owner: Owner, { compat }: Failure): string {
  const home = compat.memory.absentExtensions.get(owner.name) ?? ownSchemaOf(owner.name) ?? 'public';
  return quoteQualifiedName([schema ?? home, name]);
}

/** PL/pgSQL that makes the pieces. A stand-in's become its members, which no dump has; a platform's are marked. */
export function make(owner: Owner, pieces: Piece[]): string {
  const extension = quoteQualifiedName([owner.name]);
  const claim = (identity: string): string =>
    owner.feature === 'extension'
      ? `ALTER EXTENSION ${extension} ADD ${identity}`
      : `COMMENT ON ${identity} IS ${literal(SUPPLIED_MARK)}`;
  return pieces
    .map(([create, identity]) => `EXECUTE ${literal(create)}; EXECUTE ${literal(claim(identity))};`)
    .join(' ');
}

/** A DO block that runs `steps`, and reports the object as supplied. */
export function supplying(missing: Missing, owner: Owner, steps: string, manner = ''): string {
  const detail = `supplied for ${owner.name}${manner && `; ${manner}`}`;
  const name = missing.name === '' ? `for ${missing.method ?? ''}` : dottedName(missing);
  const supplied = report({ feature: owner.feature, action: 'supplied', kind: missing.kind, name, detail });
  const support = owner.feature === 'extension' ? `EXECUTE ${literal(template('support'))};` : '';
  return doBlock(asLoginRole(code`${quietly(`${support} ${steps}`)} ${supplied}`));
}
