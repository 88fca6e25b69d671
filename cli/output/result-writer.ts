import type { QueryColumn } from '../../lib/query/query-types.js';

export type Row = (string | null)[];

/** Turns one result set into text, piece by piece. */
export interface ResultWriter {
  rows(rows: Row[]): string;
  end(): string;
}

/** smallint, integer, bigint, oid, real, double precision, money and numeric. */
const NUMBER_TYPES = new Set([20, 21, 23, 26, 700, 701, 790, 1700]);

export function isNumber({ typeOid }: QueryColumn): boolean {
  return NUMBER_TYPES.has(typeOid);
}
