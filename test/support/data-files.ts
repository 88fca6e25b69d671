import { load, type LoadOptions, type Warning } from '../../lib/index.js';
import { failureOf, newDatabase } from './database.js';
import { zipOf } from './packed.js';

/** A database with the table `t`, which a load creates anew unless its columns are given. */
export async function tableForFiles(columns?: string) {
  const db = await newDatabase(columns && `CREATE TABLE t (${columns})`);
  const warnings: string[] = [];
  const onWarning = ({ message, detail }: Warning) => warnings.push(`${message} ${detail ?? ''}`);
  const loadContent = async (contents: string | Buffer | (string | Buffer)[], options: LoadOptions = {}) => {
    warnings.length = 0;
    if (!columns) await db.rows('DROP TABLE IF EXISTS t');
    const sources = [contents].flat().map((content) => ({ name: 'in', content: [content] }));
    return load(sources, { ...db.target, table: 't', create: !columns, onWarning, ...options });
  };
  return {
    ...db,
    warnings,
    load: loadContent,
    fail: (content: string | Buffer, options?: LoadOptions) => failureOf(loadContent(content, options)),
    all: async () =>
      (await db.rows("SET timezone = 'UTC'; TABLE t")).map((row) => row.map((cell) => cell ?? '∅').join('|')),
    types: () =>
      db.value(`SELECT string_agg(format_type(atttypid, atttypmod), ', ' ORDER BY attnum)
                FROM pg_attribute WHERE attrelid = 't'::regclass AND attnum > 0`),
  };
}

interface WorkbookParts {
  /** By name, what `worksheet` holds. A name that starts with a dot is hidden. */
  sheets: Record<string, string>;
  /** What each `si` holds. */
  strings?: string[];
  /** For the styles from 1 on: the number of a built-in format, or a code. */
  formats?: (number | string)[];
  properties?: string;
}

export function workbookOf({ sheets, strings = [], formats = [], properties = '' }: WorkbookParts): Buffer {
  const each = <Item>(items: Item[], write: (item: Item, index: number) => string) => items.map(write).join('');
  const names = Object.keys(sheets);
  const state = (name: string) => (name.startsWith('.') ? 'hidden' : 'visible');
  const codes = each(formats, (code, n) =>
    typeof code === 'string' ? `<numFmt numFmtId="${200 + n}" formatCode='${code}'/>` : '',
  );
  const styles = each(formats, (code, n) => `<xf numFmtId="${typeof code === 'string' ? 200 + n : code}"/>`);
  return zipOf({
    '[Content_Types].xml': '<Types/>',
    'xl/workbook.xml': `<workbook>${properties}<sheets>
      ${each(names, (name, n) => `<sheet name="${name}" state="${state(name)}" r:id="r${n}"/>`)}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>
      ${each(names, (_, n) => `<Relationship Id="r${n}" Type="x/worksheet" Target="s${n}.xml"/>`)}</Relationships>`,
    'xl/styles.xml': `<styleSheet><numFmts>${codes}</numFmts><cellXfs><xf/>${styles}</cellXfs></styleSheet>`,
    'xl/sharedStrings.xml': `<sst>${each(strings, (text) => `<si>${text}</si>`)}</sst>`,
    ...Object.fromEntries(names.map((name, n) => [`xl/s${n}.xml`, `<worksheet>${sheets[name]}</worksheet>`])),
  });
}

/** A string is a cell's text, unless it is the XML of a cell. A pair is a stored number and its style. */
export function sheetOf(...rows: (string | number | [number | string, number])[][]): string {
  const cell = (value: (typeof rows)[number][number]) => {
    if (typeof value === 'string')
      return value.startsWith('<c') ? value : `<c t="inlineStr"><is><t>${value}</t></is></c>`;
    const [stored, style = 0] = [value].flat();
    return `<c s="${style}"><v>${stored}</v></c>`;
  };
  return `<sheetData>${rows.map((cells) => `<row>${cells.map(cell).join('')}</row>`).join('')}</sheetData>`;
}
