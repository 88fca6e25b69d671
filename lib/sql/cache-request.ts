import { describe } from './description/describe.js';
import type { SqlText } from './statement.js';
import { tokenize } from './tokens.js';

const OPENING = Buffer.from('/*+');
const HINT = /\/\*\+ {0,9}CACHE {0,9}\( {0,9}ttl {0,9}= {0,9}(\d{1,9}(?:\.\d{1,9})?) {0,9}\) {0,9}\*\//i;
/** The name is missing where it is anything but one plain string. */
const SETTING_CALL = /\bcurrent_setting\b(?:"?\s{0,99}\(\s{0,99}'([^']{1,200})'(?:::text)?\s{0,99}[,)])?/gi;
const SETTING_SHOWN = /\bshow\s{1,99}"?(\w{1,63}\.[\w.]{1,200})/gi;

export interface CacheRequest {
  ttlSeconds: number;
  /** The custom settings that it reads. */
  settings: string[];
}

/** A prefilter, which takes any bytes. */
export function mayAskForCache(bytes: Buffer): boolean {
  return bytes.includes(OPENING);
}

/** For a query that has the comment, and by its words does nothing but read. */
export function readCacheRequest(sql: SqlText): CacheRequest | undefined {
  const { kind, verb, traits } = describe(sql);
  if (kind !== 'query' || verb === 'explain' || verb === 'execute') return undefined;
  if (traits.execution.mayWrite || traits.usesSequences || traits.settingChanges.length > 0) return undefined;
  let [comments, end] = ['', 0];
  for (const token of tokenize(sql)) {
    comments += sql.bytes.toString('latin1', end, token.start);
    end = token.end;
  }
  const ttl = HINT.exec(comments + sql.bytes.toString('latin1', end))?.[1];
  const settings = customSettingsRead(sql.bytes.toString());
  return ttl === undefined || !settings ? undefined : { ttlSeconds: Number(ttl), settings };
}

/** The settings with a dot in their names that this code reads, in any language. Undefined if it computes a name. */
export function customSettingsRead(code: string): string[] | undefined {
  const names = [...code.matchAll(SETTING_CALL), ...code.matchAll(SETTING_SHOWN)].map((match) => match.at(1));
  return names.includes(undefined)
    ? undefined
    : [...new Set(names.flatMap((name) => (name?.includes('.') ? name : [])))];
}
