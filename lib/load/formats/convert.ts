import { PgkitError } from '../../errors.js';
import type { Bundle } from '../../input/bundle-type.js';
import { recogniseText } from '../../input/foreign-formats.js';
import type { LoadOptions } from '../load-types.js';
import type { Conversion, Unpacked } from './converted.js';

export const HEAD_BYTES = 4096;

const SCALARS = /"(?:[^"\\\n]|\\.)*"|-?\d[-+.\de]*|true|false|null|[^]/giy;

/** Undefined for CSV, and for what cannot be loaded at all. Each reader is loaded only for a file of its kind. */
export async function convert(file: Unpacked, options: LoadOptions): Promise<Conversion | undefined> {
  const { name, head } = file;
  const start = head.toString('latin1', 0, HEAD_BYTES);
  if (start.startsWith('\xd0\xcf\x11\xe0'))
    throw new PgkitError('input', `${name} is an Excel workbook in the old .xls format, or one with a password`, {
      hint: 'save it as .xlsx without a password, or as CSV',
    });
  if (isJson(start, options)) return (await import('./json/convert-json.js')).convertJson(file, options);
  if (options.sheet !== undefined) throw new PgkitError('usage', `--sheet is for workbooks, and ${name} is none`);
  if (!/^PAR[1E][\0-\x08\x0e-\x1f]|^PARE[^\0]{0,3}\0/.test(start)) return undefined;
  const { convertParquet } = await import('./parquet/convert-parquet.js');
  const spool = await file.spool();
  return convertParquet(spool, name, options).finally(() => spool.close());
}

export async function convertWorkbook(bundle: Bundle, name: string, options: LoadOptions): Promise<Conversion> {
  return (await import('./excel/convert-excel.js')).convertExcel(bundle, name, options);
}

function isJson(start: string, { format = 'csv', delimiter }: LoadOptions): boolean {
  // Without its mark and its zeros, ASCII in UTF-16 reads as any other.
  const text = start.replace(/^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)|\0/g, '').trimStart();
  if (!/^[[{]/.test(text) || format === 'text' || format === 'binary') return false;
  if (recogniseText(Buffer.from(text))?.kind === 'json') return true;
  // A CSV file may open with a bracket too, as in "[id],[name]" or a range, so these have to look like JSON throughout.
  if (format !== 'csv' || delimiter !== undefined) return false;
  const tokens = (text.match(SCALARS) ?? []).map((token) => (token.length > 1 || /\d/.test(token) ? 'v' : token));
  const [shape = ''] = tokens.join('').replace(/\s/g, '').split('"');
  return /^(?:\[(?:v,)*v?\]|\{\})(?:$|[[{])|^\[v(?:,v)*,(?:[[{]|[-a-z]{0,4}$)|^\[v(?:,v)+$|^\[\{\}/.test(shape);
}
