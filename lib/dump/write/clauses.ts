import { dollarQuote, quoteLiteral, quoteName } from '../../sql/quote.js';
import type { Options } from '../model.js';

export type Piece = string | false | null | undefined;

export function words(...pieces: Piece[]): string {
  return pieces.filter(Boolean).join(' ');
}

export function statements(...pieces: Piece[]): string {
  return pieces
    .filter((piece) => typeof piece === 'string' && piece !== '')
    .map((piece) => `${piece};`)
    .join('\n');
}

export function indentedList(items: string[]): string {
  return items.length === 0 ? '()' : `(\n    ${items.join(',\n    ')}\n)`;
}

export function optionList(options: Options): string {
  return indentedList(
    Object.entries(options).flatMap(([name, value]) =>
      value === null || value === false ? [] : `${name} = ${String(value)}`,
    ),
  );
}

function pairs(options: string[]): [string, string][] {
  return options.map((option) => [
    option.slice(0, option.indexOf('=')),
    quoteLiteral(option.slice(option.indexOf('=') + 1)),
  ]);
}

/** From the catalog's `name=value` form. */
export function storageOptions(keyword: string, options: string[] | null): Piece {
  return options?.length
    ? `${keyword} (${pairs(options)
        .map((pair) => pair.join('='))
        .join(', ')})`
    : undefined;
}

export function foreignOptions(options: string[] | null): Piece {
  return options?.length
    ? `OPTIONS (${pairs(options)
        .map(([name, value]) => `${quoteName(name)} ${value}`)
        .join(', ')})`
    : undefined;
}

export function roleName(role: string | null): string {
  return role === null ? 'PUBLIC' : quoteName(role);
}

/** For the states of triggers and rules other than plain enabled. */
export const FIRING: Partial<Record<string, string>> = { D: 'DISABLE', R: 'ENABLE REPLICA', A: 'ENABLE ALWAYS' };

export function ignoring(errors: string, sql: string): string {
  return `DO ${quoteLiteral(`BEGIN EXECUTE ${quoteLiteral(sql)}; EXCEPTION WHEN ${errors} THEN NULL; END`)};`;
}

/** Runs the SQL that `expression` gives. After one of these errors the script goes on, with a warning. */
export function orWarning(errors: string, expression: string, warning: string): string {
  const raise = `RAISE WARNING '%: %', ${quoteLiteral(warning)}, SQLERRM`;
  return `DO ${dollarQuote(`BEGIN EXECUTE ${expression}; EXCEPTION WHEN ${errors} THEN ${raise}; END`, 'try')};`;
}
