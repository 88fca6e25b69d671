import * as byte from '../sql/bytes.js';
import type { Expression, Expressions } from './expressions.js';
import { UNFIT } from './field-writer.js';
import { LiteralEncoder } from './literal-encoder.js';
import type { ColumnProfile } from './table-profile.js';

/** `\V` and an expression's number make a field that no literal does. The fields of its own literals follow. */
export const EXPRESSION_MARK = 0x56;

/** Writes each value of a row as one field if it is a constant, and otherwise as an expression and its literals. */
export class ValueEncoder extends LiteralEncoder {
  /** The expressions that it has written. The caller empties this. */
  readonly used: Expression[] = [];
  /** Whether the text ends where the statement does, so that a new expression can be read from it. */
  isWhole = false;
  private readonly known: (readonly Expression[])[];

  /** Without `expressions`, it takes constants only. */
  constructor(
    private readonly columns: readonly ColumnProfile[],
    private readonly expressions: Expressions | undefined,
    storage: Buffer | undefined,
  ) {
    super(storage);
    this.known = columns.map((column) => expressions?.of(column) ?? []);
  }

  /** Gives the index of the comma or parenthesis after the value. */
  value(bytes: Buffer, start: number, item: number): number {
    const column = this.columns[item] as ColumnProfile;
    const { length, standardStrings } = this;
    let end = itemEnd(bytes, this.constant(bytes, start, column));
    if (end !== UNFIT) return end;
    for (const expression of this.known[item] ?? []) {
      end = this.expression(bytes, start, expression, length);
      if (end !== UNFIT) return expression.types === null ? UNFIT : end;
    }
    const next = this.isWhole ? this.expressions?.propose(column, { bytes, standardStrings }, start) : undefined;
    if (next) end = this.expression(bytes, start, next, length);
    if (next && end !== UNFIT) this.expressions?.learn(next);
    return end;
  }

  private expression(bytes: Buffer, start: number, expression: Expression, fieldStart: number): number {
    this.length = fieldStart;
    this.put(byte.BACKSLASH);
    this.put(EXPRESSION_MARK);
    this.put(byte.ZERO + expression.number);
    const end = itemEnd(bytes, this.shaped(bytes, start, expression.shape));
    if (end !== UNFIT) this.used.push(expression);
    return end;
  }
}

function itemEnd(bytes: Buffer, valueEnd: number): number {
  if (valueEnd === UNFIT) return UNFIT;
  const end = byte.skipSpace(bytes, valueEnd);
  return byte.byteAt(bytes, end) === byte.COMMA || byte.byteAt(bytes, end) === byte.CLOSE_PAREN ? end : UNFIT;
}
