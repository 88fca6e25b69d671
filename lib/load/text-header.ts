import { snakeCase } from './names.js';
import { filled, mode, type SampleRecord } from './sample.js';

/** Words that name a column far more often than they are a value in one. */
const NAMING_WORDS = new Set(
  `id key code name names title label type kind category description note notes comment comments text value
  values status url link path file email phone address city country state region language date time number
  user username author source target field column word term question answer tag tags group ip first last
  nombre nome nom naam titel titre`.split(/\s+/),
);
const LONGEST_NAME = 80;
/** With fewer values than this, a column has no form to speak of. */
const MIN_VALUES = 3;

/** Runs of letters and digits become one mark each, and punctuation stays. */
function formOf(cell: string): string {
  return cell
    .slice(0, 200)
    .replace(/\p{Lu}?\p{Ll}+|\p{Lo}+/gu, 'a')
    .replace(/\p{Lu}{2,}/gu, 'AA')
    .replace(/\p{Lu}/gu, 'A')
    .replace(/\d+/g, '9');
}

/** Above 0 if the cell looks like its column's name, and below if it looks like one of its values. */
function vote(cell: string, values: string[]): number {
  const words = snakeCase(cell).split('_');
  const isNamingWord =
    words.length <= 4 &&
    /^[#\p{L}][\p{L}\d _.-]*$/u.test(cell) &&
    [words[0], words.at(-1)].some((word) => NAMING_WORDS.has(word ?? ''));
  if (isNamingWord || (/^[a-z]$/.test(cell) && !values.includes(cell))) return 2;
  if (values.includes(cell)) return -2;
  if (/:\/\/|^[^\s@]+@[^\s.@]+\.\S/.test(cell.slice(0, 200))) return -2;
  // A survey's question is a long name over short answers.
  if (cell.length > LONGEST_NAME) return values.some(({ length }) => length > LONGEST_NAME) ? -2 : 1;
  if (values.length < MIN_VALUES) return 0;
  const [own, usual] = [formOf(cell), mode(values.map(formOf))];
  const isPlainWords = /^[aA _]+$/.test(own);
  const sharing = (part: (text: string) => string): number =>
    values.filter((value) => part(value) === part(cell)).length / values.length;
  if (own === usual.value && usual.share > 0.5 && !isPlainWords) return -1;
  if (cell.length > 4 && sharing((text) => text.slice(0, 4)) > 0.8) return -1;
  if (own === usual.value && (values.length >= 20 || own === 'AA') && sharing((text) => String(text.length)) > 0.9)
    return -1;
  // A name is plain words, over values of which none has its form.
  return isPlainWords && sharing(formOf) === 0 ? 1 : 0;
}

/** For a table of nothing but text: 2 or more if its first row is surely a header, and below 0 if it seems a row. */
export function textHeaderScore(first: SampleRecord, later: SampleRecord[]): number {
  // A table of translations begins so, and no header does.
  if (first.cells.length > 1 && new Set(first.cells).size === 1) return -1;
  const votes = first.cells.map((cell, index) =>
    cell.trim() === '' ? 0 : vote(cell.trim(), filled(later.map(({ cells }) => cells[index]?.trim() ?? ''))),
  );
  const total = votes.reduce((sum, each) => sum + each, 0);
  const isDisputed = votes.some((each) => each < 0) && 2 * total < filled(first.cells).length;
  return isDisputed ? Math.min(total, 1) : total;
}
