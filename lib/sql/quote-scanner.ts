import * as byte from './bytes.js';
import { InputWindow } from './input-window.js';
import { joinsLiterals } from './tokens.js';

export enum State {
  Sql,
  Word,
  String,
  EscapeString,
  QuotedName,
  DollarString,
  BlockComment,
  /** What follows the word DELIMITER. */
  Delimiter,
  LineComment,
  Captured,
  MetaCommand,
  RestOfCopyLine,
  CopyData,
  Done,
}

export const UNFINISHED: Partial<Record<State, string>> = {
  [State.String]: 'a quoted string',
  [State.EscapeString]: 'a quoted string',
  [State.QuotedName]: 'a quoted name',
  [State.DollarString]: 'a dollar-quoted string',
  [State.BlockComment]: 'a comment',
  [State.CopyData]: 'a COPY block',
};

export const NONE = -1;

/**
 * The splitter's place in its input, and its way through strings, quoted names and block comments, in which nothing
 * ends a statement. Each `scan` gives `true` to go on, or `false` when it needs more input.
 */
export abstract class QuoteScanner {
  standardStrings = true;
  /** The line that scanning has reached. */
  line = 1;

  protected readonly window = new InputWindow();
  protected state = State.Sql;
  protected ended = false;
  protected position = 0;
  protected statementStart = NONE;
  protected tokenStart = 0;
  protected tokenLine = 1;
  protected commentNesting = 0;
  /** It counts from `statementStart`. */
  protected escapeStringEnd = NONE;
  /** How far a tag or a variable's name that the input ended in has been followed. */
  protected nameEnd = NONE;
  private dollarTag: Buffer = Buffer.alloc(0);

  end(): void {
    this.ended = true;
  }

  protected enter(state: State, tokenStart: number, openerLength: number): true {
    this.state = state;
    this.tokenStart = tokenStart;
    this.tokenLine = this.line;
    this.position = tokenStart + openerLength;
    return true;
  }

  /** Whether the byte at `index` is known, if only to be the end of the input. */
  protected knows(index: number): boolean {
    return index < this.window.bytes.length || this.ended;
  }

  /**
   * Whether the name that the last chunk ended in still goes on. Only new bytes are looked at, however long it grows.
   */
  protected awaitsName(bytes: Buffer): boolean {
    if (this.nameEnd === NONE) return false;
    return this.endsInName(byte.skipWhile(bytes, this.nameEnd, byte.isTagPart));
  }

  protected endsInName(nameEnd: number): boolean {
    this.nameEnd = this.knows(nameEnd) ? NONE : nameEnd;
    return this.nameEnd !== NONE;
  }

  protected plainStringState(bytes: Buffer, open: number): State {
    if (!this.standardStrings) return State.EscapeString;
    if (this.escapeStringEnd === NONE) return State.String;
    const gap = bytes.subarray(this.statementStart + this.escapeStringEnd, open);
    this.escapeStringEnd = NONE;
    return joinsLiterals(gap) ? State.EscapeString : State.String;
  }

  protected scanQuoted(bytes: Buffer, quote: number): boolean {
    const escapes = this.state === State.EscapeString;
    let index = this.position;
    for (; index < bytes.length; index++) {
      const current = bytes[index];
      if (current === quote) {
        if (!this.knows(index + 1)) break;
        if (byte.byteAt(bytes, ++index) === quote) continue;
        if (escapes) this.escapeStringEnd = index - this.statementStart;
        this.position = index;
        this.state = State.Sql;
        return true;
      } else if (current === byte.NEWLINE) {
        this.line++;
      } else if (escapes && current === byte.BACKSLASH) {
        if (index + 1 === bytes.length) break;
        if (bytes[++index] === byte.NEWLINE) this.line++;
      }
    }
    this.position = index;
    return false;
  }

  protected scanDollar(bytes: Buffer, start: number): boolean {
    if (this.awaitsName(bytes)) return false;
    const tagEnd = byte.skipWhile(bytes, start + 1, byte.isTagPart);
    if (this.endsInName(tagEnd)) return false;
    if (bytes[tagEnd] !== byte.DOLLAR || byte.isDigit(byte.byteAt(bytes, start + 1))) {
      this.position = start + 1;
      return true;
    }
    this.dollarTag = bytes.subarray(start, tagEnd + 1);
    return this.enter(State.DollarString, start, this.dollarTag.length);
  }

  protected scanDollarString(bytes: Buffer): boolean {
    if (this.awaitsName(bytes)) return false;
    const close = bytes.indexOf(this.dollarTag, this.position);
    const end = close >= 0 ? close + this.dollarTag.length : this.possibleTagStart(bytes);
    this.line += byte.countNewlines(bytes, this.position, end);
    this.position = end;
    if (close >= 0) this.state = State.Sql;
    return close >= 0;
  }

  /** Where the closing tag begins if the input ends inside it; otherwise the input's end. */
  private possibleTagStart(bytes: Buffer): number {
    const from = Math.max(this.position, bytes.length - this.dollarTag.length);
    const dollar = from + bytes.subarray(from).lastIndexOf(byte.DOLLAR);
    return dollar >= from && this.endsInName(byte.skipWhile(bytes, dollar + 1, byte.isTagPart)) ? dollar : bytes.length;
  }

  protected scanBlockComment(bytes: Buffer): boolean {
    for (; this.position + 1 < bytes.length; this.position++) {
      const current = bytes[this.position];
      const following = bytes[this.position + 1];
      if (current === byte.NEWLINE) {
        this.line++;
      } else if (current === byte.SLASH && following === byte.STAR) {
        this.commentNesting++;
        this.position++;
      } else if (current === byte.STAR && following === byte.SLASH) {
        this.position++;
        if (--this.commentNesting === 0) return this.enter(State.Sql, this.position, 1);
      }
    }
    return false;
  }
}
