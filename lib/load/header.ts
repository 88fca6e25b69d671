import type { LoadOptions } from './load-types.js';
import { filled, namesColumns, type SampleRecord } from './sample.js';
import { fits, furtherHeaders, hasNumberLabels } from './table-start.js';
import type { TableColumn } from './target-table.js';
import { textHeaderScore } from './text-header.js';

export interface HeaderVerdict {
  hasHeader: boolean;
  /** It names columns of the table, or has words over all columns of numbers and dates. */
  isPlain: boolean;
  /** The file leaves a doubt, of which the user should hear. */
  isGuess: boolean;
  namesAll: boolean;
}

/** Whether the first record of a table is its header. */
export function judgeHeader(
  first: SampleRecord,
  later: SampleRecord[],
  options: LoadOptions,
  known: Set<string>,
  columns: readonly TableColumn[] | undefined,
): HeaderVerdict {
  const named = namesColumns(first.cells, known);
  const verdicts = fits(first, later.slice(furtherHeaders(first, later).length), columns);
  const values = verdicts.filter(Boolean).length;
  const words = verdicts.length - values;
  const verdict = (hasHeader: boolean, isGuess = false): HeaderVerdict => ({
    ...{ hasHeader, isGuess, isPlain: named > 0 || (words > 0 && values === 0) },
    namesAll: named === filled(first.cells).length,
  });
  if (options.header !== undefined) return verdict(options.header);
  if (named === filled(first.cells).length) return verdict(true);
  // In a table that exists, a header that names no column is an error, so no row can be lost to it.
  if (columns) return verdict(verdicts.length > 0 ? words > 0 : options.columns === undefined || named > 0);
  if (hasNumberLabels(first, later)) return verdict(true);
  if (verdicts.length > 0) return verdict(2 * words >= values && words > 0, words > 0 && values > 0);
  const score = textHeaderScore(first, later);
  return verdict(score > 0 || (score === 0 && options.columns === undefined), score < 2);
}
