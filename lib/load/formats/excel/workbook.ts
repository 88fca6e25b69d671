import path from 'node:path';
import { PgkitError } from '../../../errors.js';
import type { Bundle } from '../../../input/bundle-type.js';
import { formatOf, type NumberFormat } from './number-formats.js';
import { readXml, unescaped, type Part } from './xml.js';

export interface Sheet {
  name: string;
  isHidden: boolean;
  read(): Part | undefined;
}

export interface Workbook {
  /** Without those that are only a chart. */
  sheets: Sheet[];
  countsFrom1904: boolean;
  /** Its writer has asked for all formulas to be calculated when it is opened. */
  isUncalculated: boolean;
  /** By a cell's style. */
  formats: NumberFormat[];
  sharedStrings: Part | undefined;
}

const isTrue = (value: string | undefined): boolean => value === '1' || value === 'true';

/** Reads all that is small, and leaves the sheets and their strings to be streamed. */
export async function openWorkbook({ members }: Bundle, name: string): Promise<Workbook> {
  const files = new Map([...members].map(([file, read]) => [file.toLowerCase().replace(/^\//, ''), read]));
  const part = (file = ''): Part | undefined => {
    const chunks = files.get(file.toLowerCase())?.();
    return chunks && { name: `${file} in the workbook ${name}`, chunks };
  };
  const relationsOf = async (file: string): Promise<{ id: string; type: string; target: string }[]> => {
    const { dir, base } = path.posix.parse(file);
    const relations: { id: string; type: string; target: string }[] = [];
    await readXml(part(path.posix.join(dir, '_rels', `${base}.rels`)), {
      open(_, { Id: id = '', Type: type = '', Target: given }) {
        const target = path.posix.resolve('/', dir, given?.replaceAll('\\', '/') ?? '').slice(1);
        if (given !== undefined) relations.push({ id, type: path.posix.basename(type), target });
      },
    });
    return relations;
  };

  const main = (await relationsOf('')).find(({ type }) => type === 'officeDocument')?.target ?? 'xl/workbook.xml';
  const other = files.has('content.xml') ? 'an OpenDocument' : main.endsWith('.bin') ? 'a binary (.xlsb)' : undefined;
  if (other)
    throw new PgkitError('input', `${name} is ${other} workbook, which pgkit does not read`, {
      hint: 'save it as .xlsx or CSV',
    });
  const relations = await relationsOf(main);
  const related = (kind: string): Part | undefined =>
    part(relations.find(({ type }) => type === kind)?.target) ?? part(`xl/${kind}.xml`);
  const sheets: Sheet[] = [];
  let [countsFrom1904, isUncalculated] = [false, false];
  await readXml(part(main), {
    open(element, attributes) {
      if (element === 'workbookPr') countsFrom1904 ||= isTrue(attributes.date1904);
      if (element === 'calcPr') isUncalculated = isTrue(attributes.fullCalcOnLoad);
      if (element !== 'sheet') return;
      const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1];
      const relation = relations.find((each) => each.id === id);
      const isHidden = (attributes.state ?? 'visible') !== 'visible';
      if (relation?.type === 'chartsheet') return;
      sheets.push({ name: unescaped(attributes.name ?? ''), isHidden, read: () => part(relation?.target) });
    },
  });
  if (sheets.length === 0) throw new PgkitError('input', `${name} is an Office file, but no workbook with a sheet`);
  const formats = await readFormats(related('styles'));
  return { sheets, countsFrom1904, isUncalculated, formats, sharedStrings: related('sharedStrings') };
}

async function readFormats(styles: Part | undefined): Promise<NumberFormat[]> {
  const codes = new Map<number, string>();
  const ids: number[] = [];
  let section = '';
  await readXml(styles, {
    open(element, { numFmtId = '0', formatCode = '' }) {
      if (element === 'numFmts' || element === 'cellXfs') section = element;
      else if (section === 'numFmts' && element === 'numFmt') codes.set(Number(numFmtId), formatCode);
      else if (section === 'cellXfs' && element === 'xf') ids.push(Number(numFmtId));
    },
    close(element) {
      if (element === section) section = '';
    },
  });
  return ids.map((id) => formatOf(id, codes.get(id)));
}
