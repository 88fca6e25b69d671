import type { Adaptation } from '../../compat/compat-types.js';
import type { Compat } from '../../compat/compat.js';
import { rejection } from '../../compat/draft.js';
import { BACKSLASH } from '../../sql/bytes.js';
import { mayNameGrantor } from '../../sql/prefilters.js';
import { encode, Frontend } from '../../wire/messages.js';
import { isBulk } from './bulk-query.js';
import { needsTranscoding, transcoderFor } from './client-encoding.js';
import { mendOldPsql } from './old-psql.js';
import { rejectionSql, rewrite, type PositionMap } from './rewriter.js';
import { hasStandardStrings, soleStatement, splitQuery, type SplitQuery } from './statements.js';

/** No shorter string holds enough INSERTs. */
const MIN_BULK_BYTES = 1000;

export type Examination =
  | { kind: 'send'; frame?: Buffer; positions?: PositionMap; adaptations?: Adaptation[] }
  | { kind: 'bulk'; query: SplitQuery };

export interface ExamineContext {
  compat: Compat;
  parameters: ReadonlyMap<string, string>;
  /** The transaction status, if the session is free to run a query in steps. */
  bulkIn: string | undefined;
}

/** Looks at a Query or Parse message. Undefined, at once, for one that is to pass as it is. */
export function examine(type: number, frame: Buffer, context: ExamineContext): Promise<Examination> | undefined {
  const { compat, parameters } = context;
  const isParse = type === Frontend.Parse;
  const start = isParse ? frame.indexOf(0, 5) + 1 : 5;
  const end = frame.indexOf(0, start);
  // The engine has its own words for a malformed message.
  if (start === 0 || end < 0 || (!isParse && end !== frame.length - 1)) return undefined;
  const reframed = (text: Buffer): Buffer => encode(type, frame.subarray(5, start), text, frame.subarray(end));
  const raw = frame.subarray(start, end);
  const mended = mendOldPsql(raw, parameters);
  if (mended) return Promise.resolve({ kind: 'send', frame: reframed(mended) });
  const encoding = parameters.get('client_encoding');
  const mayBeBulk = !isParse && context.bulkIn !== undefined && end > MIN_BULK_BYTES && encoding === 'UTF8';
  const standardStrings = hasStandardStrings(parameters);
  if (!compat.isActive && !mayBeBulk && !mayNameGrantor({ bytes: raw, standardStrings })) return undefined;

  const sole = soleStatement(raw, standardStrings);
  const restrict = compat.preset.actions.restrict;
  if (sole && !compat.mayCareAbout(sole) && (restrict === 'run' || !raw.includes(BACKSLASH))) return undefined;

  const plan = async (
    query: SplitQuery | undefined,
    fromUtf8 = (text: Buffer): Buffer => text,
  ): Promise<Examination> => {
    if (!query || (isParse && query.statements.length > 1)) return { kind: 'send' };
    if (query.hadRestrict && restrict === 'reject')
      return {
        kind: 'send',
        frame: reframed(Buffer.from(rejectionSql(rejection('restrict', '\\restrict', compat.preset)))),
      };
    if (mayBeBulk && isBulk(query, context.bulkIn === 'T')) return { kind: 'bulk', query };
    const rewritten = await rewrite(compat, query.text, query.statements, isParse);
    const text = rewritten?.text ?? (query.hadRestrict ? query.text : undefined);
    return { kind: 'send', ...rewritten, frame: text && reframed(fromUtf8(text)) };
  };
  if (needsTranscoding(encoding, raw)) {
    return transcoderFor(encoding).then((coder) =>
      plan(splitQuery(coder.toUtf8(raw), standardStrings, restrict !== 'run'), (text) => coder.fromUtf8(text)),
    );
  }
  const query = splitQuery(raw, standardStrings, restrict !== 'run');
  const isOfInterest =
    query &&
    (query.hadRestrict ||
      (mayBeBulk && query.statements.length > 1) ||
      query.statements.some((statement) => compat.caresAbout(statement)));
  return isOfInterest ? plan(query) : undefined;
}
