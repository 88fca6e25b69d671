import type { Connection } from '../engine/connection.js';
import { tokenize } from '../sql/tokens.js';
import { IS_USERS_SCHEMA } from './listings.js';

/** `sql` is the name as it has to be written. */
interface Relation {
  name: string;
  sql: string;
  schema: string;
  isVisible: boolean;
  columns: string[];
}

export interface Names {
  relations: Relation[];
  functions: string[];
}

const RELATIONS = `
  SELECT relname AS name, pg_catalog.quote_ident(relname) AS sql, pg_catalog.quote_ident(n.nspname) AS schema,
    pg_catalog.pg_table_is_visible(c.oid) AS "isVisible",
    ARRAY(SELECT pg_catalog.quote_ident(attname) FROM pg_catalog.pg_attribute
          WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum) AS columns
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
  WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND (${IS_USERS_SCHEMA} OR n.nspname = 'pg_catalog')`;

const FUNCTIONS = `
  SELECT DISTINCT pg_catalog.quote_ident(proname) AS name
  FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_namespace n ON n.oid = pronamespace
  WHERE ${IS_USERS_SCHEMA} AND pg_catalog.pg_function_is_visible(p.oid)`;

const KEYWORDS =
  `ALTER ANALYZE BEGIN BETWEEN CASCADE COLUMN COMMIT CONSTRAINT CREATE DATABASE DEFAULT DELETE DISTINCT DROP
  EXISTS EXPLAIN EXTENSION FROM FUNCTION GRANT GROUP HAVING INDEX INSERT INTO JOIN LEFT LIMIT NULL OFFSET ORDER PRIMARY
  REFERENCES RETURNING ROLLBACK SCHEMA SELECT TABLE TRUNCATE UNION UNIQUE UPDATE VACUUM VALUES VIEW WHERE WITH`.split(
    /\s+/,
  );
const BEFORE_RELATION = ['from', 'join', 'into', 'update', 'table', 'truncate', 'references', 'copy', 'view', 'only'];

export async function readNames(connection: Connection): Promise<Names> {
  const functions = (await connection.rows<{ name: string }>(FUNCTIONS)).map(({ name }) => name);
  return { relations: await connection.rows<Relation>(RELATIONS), functions };
}

const plain = (text: string): string => text.replaceAll('"', '').toLowerCase();

function startingWith(word: string, candidates: string[]): string[] {
  return [...new Set(candidates)].filter((candidate) => plain(candidate).startsWith(plain(word))).sort();
}

export function completeRelation({ relations }: Names, word: string): string[] {
  if (word.includes('.'))
    return startingWith(
      word,
      relations.map(({ schema, sql }) => `${schema}.${sql}`),
    );
  const offered = relations.filter(({ schema }) => schema !== 'pg_catalog' || word.startsWith('pg_'));
  return startingWith(
    word,
    offered.map(({ sql, schema, isVisible }) => (isVisible ? sql : `${schema}.`)),
  );
}

/** What `word` may become. `before` and `after` are the statement's text on either side of it. */
export function completeSql(names: Names, before: string, word: string, after: string): string[] {
  const tokensOf = (text: string): string[] =>
    Array.from(tokenize({ bytes: Buffer.from(text), standardStrings: true }), (token) => token.text);
  const earlier = tokensOf(before);
  if (BEFORE_RELATION.includes(earlier.at(-1) ?? '')) return completeRelation(names, word);
  const tokens = [...earlier, ...tokensOf(after)];
  const mentioned = names.relations.filter(({ name }) => tokens.includes(name));
  const qualifier = word.slice(0, word.lastIndexOf('.') + 1);
  if (qualifier !== '') {
    const alias = plain(qualifier.slice(0, -1));
    const isCalledSo = ({ name }: Relation): boolean =>
      plain(name) === alias ||
      tokens.some((token, index) => token === name && tokens[index + (tokens[index + 1] === 'as' ? 2 : 1)] === alias);
    const columns = names.relations.filter(isCalledSo).flatMap((relation) => relation.columns);
    return columns.length > 0
      ? startingWith(
          word,
          columns.map((column) => qualifier + column),
        )
      : completeRelation(names, word);
  }
  const keywords = KEYWORDS.map((keyword) => (word === word.toUpperCase() ? keyword : keyword.toLowerCase()));
  if (earlier.length === 0) return startingWith(word, keywords);
  const columns = startingWith(
    word,
    mentioned.flatMap((relation) => relation.columns),
  );
  if (columns.length > 0 && word === '') return columns;
  return [
    ...new Set([
      ...columns,
      ...startingWith(word, [...keywords, ...names.functions]),
      ...completeRelation(names, word),
    ]),
  ];
}
