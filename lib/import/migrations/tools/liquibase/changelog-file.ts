import fs from 'node:fs';
import { PgkitError } from '../../../../errors.js';
import { yaml } from '../../parsers.js';
import type { Attributes } from './filters.js';

/** An element of a changelog in XML, or an item of one in YAML or JSON. */
export interface Item {
  kind: string;
  attribute: Attributes;
}

/** A comment or a start tag. One that is unfinished runs to the end, so that nothing is scanned twice. */
const MARKUP = /<!--[^]*?(?:-->|$)|<([A-Za-z][\w:.-]*)((?:[^>"']|"[^"]*"?|'[^']*'?)*)/g;
const ATTRIBUTE = /\s([\w:-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g;
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

export function isChangelog(file: string): boolean {
  // Other JSON, such as a tool's snapshots, can be large.
  if (!/\.(?:xml|ya?ml)$/i.test(file) && !(/\.json$/i.test(file) && /change|master|liquibase/i.test(file)))
    return false;
  try {
    return /<databaseChangeLog\b|\bdatabaseChangeLog"? ?:/.test(fs.readFileSync(file, 'utf8'));
  } catch {
    return false;
  }
}

export function itemsOf(file: string): Item[] {
  const text = fs.readFileSync(file, 'utf8');
  return /\.xml$/i.test(file) ? itemsOfXml(text) : itemsOfYaml(file, text);
}

function itemOf(kind: string, pairs: [string, string][]): Item {
  const values = new Map(pairs.map(([name, value]) => [name.toLowerCase(), value]));
  return { kind, attribute: (name) => values.get(name) };
}

function itemsOfXml(text: string): Item[] {
  const decoded = (value: string): string =>
    value.replace(/&(\w+);/g, (whole, name: string) => ENTITIES[name] ?? whole);
  return [...text.matchAll(MARKUP)].flatMap(([, kind, attributes = '']) => {
    if (kind === undefined || kind === 'databaseChangeLog') return [];
    const pairs = [...attributes.matchAll(ATTRIBUTE)];
    return itemOf(
      kind,
      pairs.map(([, name = '', double, single]) => [name, decoded(double ?? single ?? '')]),
    );
  });
}

function itemsOfYaml(file: string, text: string): Item[] {
  // Loaded here, since few imports need it.
  const { parse } = yaml();
  const document = parse(text, { schema: 'failsafe', uniqueKeys: false, logLevel: 'error' }) as {
    databaseChangeLog?: Record<string, Record<string, string> | null>[] | '';
  };
  const items = document.databaseChangeLog || [];
  if (!Array.isArray(items)) throw new PgkitError('input', `databaseChangeLog in ${file} is not a list`);
  return items.flatMap((item) => Object.entries(item).map(([kind, body]) => itemOf(kind, Object.entries(body ?? {}))));
}
