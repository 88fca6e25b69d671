import type { Adaptation } from '../../compat/compat-types.js';
import type { Compat } from '../../compat/compat.js';
import type { Plan } from '../../compat/plan.js';
import { doBlock, literal, report } from '../../compat/plpgsql.js';
import type { PgkitError } from '../../errors.js';
import { commandTag } from '../../sql/description/command-tag.js';
import { describe } from '../../sql/description/describe.js';
import type { SqlText } from '../../sql/statement.js';
import { PgkitState } from '../../sqlstate.js';
import { offsetIn } from './statements.js';

/** How to present the reply to the DO block that follows. */
export interface Marker {
  /** What to complete it with; without one, the client gets no CommandComplete for it. */
  tag?: string;
  /** How many characters of the client's query come before the statement, if positions in it can be trusted. */
  start?: number;
  isRejection?: boolean;
}

/** From character `from` of the text that was sent, positions are `shift` more than in the client's. */
export type PositionMap = { from: number; shift: number }[];

export interface Rewritten {
  text: Buffer;
  positions: PositionMap;
  /** Those that no notice will report. */
  adaptations: Adaptation[];
}

export function characterCount(bytes: Buffer): number {
  let count = 0;
  for (const next of bytes) if ((next & 0xc0) !== 0x80) count++;
  return count;
}

function marked(marker: Marker, body: string): string {
  const message = literal(JSON.stringify(marker));
  return doBlock(`RAISE INFO USING ERRCODE = '${PgkitState.marker}', MESSAGE = ${message}; ${body}`);
}

/** The engine raises it, so that it aborts the transaction like any error. */
export function rejectionSql({ message, hint = '' }: PgkitError): string {
  return marked(
    { isRejection: true },
    `RAISE feature_not_supported USING MESSAGE = ${literal(message)}, HINT = ${literal(hint)};`,
  );
}

/** Whether a statement gives no rows, has a fixed tag and may run inside a DO block. */
function canWrap(statement: SqlText): boolean {
  const description = describe(statement);
  switch (description.kind) {
    case 'create':
      return !description.concurrently && !description.traits.computesValues;
    case 'alter':
      return !description.concurrently;
    default:
      return ['grant', 'revoke', 'comment'].includes(description.kind);
  }
}

/** The SQL that carries out a plan. In a Parse message it has to be one statement. */
function render(
  plan: Plan,
  statement: SqlText,
  start: number,
  mustBeOne: boolean,
): { sql: Buffer; adaptations: Adaptation[] } {
  const block = (marker: Marker, body: string): { sql: Buffer; adaptations: [] } => ({
    sql: Buffer.from(marked(marker, body)),
    adaptations: [],
  });
  if (plan.action === 'reject') return { sql: Buffer.from(rejectionSql(plan.error)), adaptations: [] };
  const reports = plan.adaptations.map((adaptation) => report(adaptation)).join(' ');
  if (plan.action === 'skip') return block({ tag: plan.tag }, reports);
  const before = plan.before.map((step) => `${step}; `).join('');
  const inner = plan.wrapped?.inner ?? plan.sql.toString();
  const position = Buffer.byteLength(inner) === statement.bytes.length ? start : undefined;
  if (plan.wrapped)
    return block({ tag: plan.wrapped.tag, start: position }, `${before}${reports} ${plan.wrapped.body}`);
  if (before && canWrap(statement))
    return block(
      { tag: commandTag(describe(statement)), start: position },
      `${before}${reports} EXECUTE ${literal(inner)};`,
    );
  const lead = before && !mustBeOne ? `${marked({}, before)}; ` : '';
  return { sql: Buffer.concat([Buffer.from(lead), plan.sql]), adaptations: plan.adaptations };
}

/**
 * Applies compat to `statements`, which are slices of `text`. `base` is the number of characters that the client sent
 * before `text`. Undefined when nothing changes.
 */
export async function rewrite(
  compat: Compat,
  text: Buffer,
  statements: readonly SqlText[],
  mustBeOne: boolean,
  base = 0,
): Promise<Rewritten | undefined> {
  const parts: Buffer[] = [];
  const result = { positions: [] as PositionMap, adaptations: [] as Adaptation[] };
  let [copied, characters, shift] = [0, 0, 0];
  for (const statement of statements) {
    const plan = compat.caresAbout(statement) ? await compat.plan(statement) : undefined;
    if (!plan) continue;
    const gap = text.subarray(copied, offsetIn(text, statement));
    const start = characters + characterCount(gap);
    const { sql, adaptations } = render(plan, statement, base + start, mustBeOne);
    parts.push(gap, sql);
    copied += gap.length + statement.bytes.length;
    characters = start + characterCount(statement.bytes);
    // What is put in front of a statement shifts it whole; what is changed inside shifts only what follows.
    const isPrefixed =
      sql.length > statement.bytes.length && sql.subarray(-statement.bytes.length).equals(statement.bytes);
    shift += characterCount(sql) - (characters - start);
    result.positions.push({ from: (isPrefixed ? start : characters) + shift, shift });
    result.adaptations.push(...adaptations);
  }
  return parts.length === 0 ? undefined : { text: Buffer.concat([...parts, text.subarray(copied)]), ...result };
}

export function originalPosition(positions: PositionMap, position: number): number {
  return position - (positions.findLast(({ from }) => from < position)?.shift ?? 0);
}
