/** The OIDs of built-in types, which are the same on every server. */
export const TypeOid = {
  boolean: 16,
  bytea: 17,
  bigint: 20,
  smallint: 21,
  integer: 23,
  text: 25,
  varchar: 1043,
  date: 1082,
  timestamp: 1114,
  timestamptz: 1184,
  numeric: 1700,
  uuid: 2950,
} as const;

export const INTEGER_TYPES: readonly number[] = [TypeOid.smallint, TypeOid.integer, TypeOid.bigint];
export const DATE_TYPES: readonly number[] = [TypeOid.date, TypeOid.timestamp, TypeOid.timestamptz];
