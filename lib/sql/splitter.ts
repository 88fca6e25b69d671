import * as byte from './bytes.js';
import { holdsNoSql, scanCopyData } from './copy-data.js';
import { isDelimiterAt, readDelimiter } from './delimiter.js';
import { applyEdits, type Edit } from './edits.js';
import { parseMetaCommand, type MetaCommand } from './meta-command.js';
import { NONE, QuoteScanner, State, UNFINISHED } from './quote-scanner.js';
import { RoutineBody } from './routine-body.js';
import type { Statement } from './statement.js';
import { readVariable, type Variables } from './variables.js';

export type ScriptItem =
  | Statement
  | MetaCommand
  /** A `--` comment between statements. */
  | { kind: 'comment'; text: string }
  /** A line of pg_dump's standard error that was captured between statements. */
  | { kind: 'captured'; text: string; line: number }
  | { kind: 'copy-data'; bytes: Buffer; newlines: number }
  | { kind: 'copy-end' }
  /** A DELIMITER line, which has taken effect. */
  | { kind: 'delimiter' }
  /** Scanning has met a variable that is pending, and stays there until it is not. */
  | { kind: 'pending' }
  /** The input ended inside something that began on `line`. */
  | { kind: 'unfinished'; inside: string; line: number };

const DELIMITER = 'delimiter';
const CAPTURED = /^(?:pg_dump|pg_dumpall|pg_restore|Password|NOTICE|WARNING|DETAIL|HINT)$/;

/** What a scanning step gives: an item, `true` to go on, or `false` when it needs more input. */
type Step = ScriptItem | boolean;

/**
 * Splits a script as psql does. Input may be cut at any byte: `push` chunks, and call `next` until it gives undefined.
 * Nothing is scanned ahead of the last item, so `standardStrings` and the variables may change between items.
 */
export class Splitter extends QuoteScanner {
  /** Set when the script's last statement had no semicolon. */
  endedWithoutSemicolon = false;

  private readonly routineBody = new RoutineBody();
  private statementLine = 1;
  private parentheses = 0;
  /** These two count from `statementStart`. */
  private edits: Edit[] = [];
  private hidden: { start: number; parentheses: number; editCount: number } | undefined;
  /** It ends a statement as a semicolon does, which goes on doing so: the server would split there in any case. */
  private delimiter: Buffer = Buffer.alloc(0);
  private delimiterStart = byte.END;
  private atLineStart = true;
  /** What follows COPY on its line, which psql runs once the data has been read. */
  private afterCopy: Buffer | undefined;
  /** The input after that data, set aside while the window holds `afterCopy`. */
  private afterData: Buffer | undefined;
  /** No line ends between `position` and here. A line may hold any number of meta-commands. */
  private lineEnd = 0;

  constructor(
    private readonly file: string,
    private readonly variables: Variables = new Map(),
  ) {
    super();
  }

  /** The size and first line of the statement or line that is being gathered. */
  get held(): { bytes: number; line: number } {
    const line = this.statementStart === NONE ? this.tokenLine : this.statementLine;
    return { bytes: this.window.bytes.length - this.firstNeeded(), line };
  }

  /** What the input so far has left open, for a prompt. */
  get opened(): 'nothing' | 'statement' | 'quote' | 'copy-data' {
    if (this.state === State.CopyData || this.state === State.RestOfCopyLine) return 'copy-data';
    if (UNFINISHED[this.state] !== undefined) return 'quote';
    return this.statementStart === NONE ? 'nothing' : 'statement';
  }

  push(chunk: Buffer): void {
    if (this.afterData) this.afterData = Buffer.concat([this.afterData, chunk]);
    else this.append(chunk);
  }

  private append(chunk: Buffer): void {
    const dropped = this.firstNeeded();
    this.window.slide(dropped, chunk);
    this.position -= dropped;
    this.tokenStart -= dropped;
    this.lineEnd -= dropped;
    if (this.nameEnd !== NONE) this.nameEnd -= dropped;
    if (this.statementStart !== NONE) this.statementStart -= dropped;
  }

  /** Takes back the input that has not been scanned, so that it can be decoded afresh. */
  takeUnscanned(): Buffer {
    const { afterData } = this;
    this.afterData = undefined;
    return afterData ? Buffer.concat([this.cutWindow(), afterData]) : this.cutWindow();
  }

  private cutWindow(): Buffer {
    this.nameEnd = NONE;
    this.lineEnd = 0;
    return this.window.cut(this.position);
  }

  /** Says that the last statement was a COPY FROM STDIN, whose data starts on the next line. */
  beginCopyData(): void {
    this.enter(State.RestOfCopyLine, this.position, 0);
  }

  /**
   * Between statements, lets a quicker reader take whole ones from the text; it gives the index at which it stopped.
   * If it took any, gives their text, for `splitStatements`.
   */
  bypass(consume: (bytes: Buffer, start: number, standardStrings: boolean) => number): Statement | undefined {
    if (this.state !== State.Sql || this.statementStart !== NONE) return undefined;
    const { position, line, standardStrings, file } = this;
    this.position = consume(this.window.bytes, position, standardStrings);
    if (this.position === position) return undefined;
    const text = this.window.bytes.subarray(position, this.position);
    this.line += byte.countNewlines(text);
    return { kind: 'statement', bytes: text, file, line, standardStrings };
  }

  /** The statement that a meta-command such as `\gexec` ends, if one has begun. */
  takeUnfinished(): Statement | undefined {
    this.parentheses = 0;
    return this.statementStart === NONE ? undefined : this.takeStatement(this.position);
  }

  /** A branch of `\if` that is not taken begins. A statement that has begun goes on after it. */
  hide(): void {
    if (this.statementStart === NONE) return;
    const { parentheses, edits } = this;
    this.hidden = { start: this.position - this.statementStart, parentheses, editCount: edits.length };
  }

  /** That branch ends, and leaves nothing behind but its line breaks. */
  reveal(): void {
    const { hidden, position } = this;
    if (!hidden) return void this.takeUnfinished();
    const start = this.statementStart + hidden.start;
    this.edits.length = hidden.editCount;
    this.replace(start, position, '\n'.repeat(byte.countNewlines(this.window.bytes, start, position)));
    this.parentheses = hidden.parentheses;
    this.hidden = undefined;
  }

  next(): ScriptItem | undefined {
    for (;;) {
      const step = this.step(this.window.bytes);
      if (step === false && !this.resumeAfterData()) return this.ended ? this.finish() : undefined;
      if (typeof step !== 'boolean') return step;
    }
  }

  private resumeAfterData(): boolean {
    const { afterData } = this;
    this.afterData = undefined;
    if (afterData) this.append(afterData);
    return afterData !== undefined;
  }

  private firstNeeded(): number {
    if (this.statementStart !== NONE) return this.statementStart;
    const { state } = this;
    const gathersLine = state >= State.LineComment && state <= State.RestOfCopyLine;
    return gathersLine ? this.tokenStart : this.position;
  }

  private step(bytes: Buffer): Step {
    switch (this.state) {
      case State.Sql:
        return this.scanSql(bytes);
      case State.Word:
        return this.scanWord(bytes);
      case State.String:
      case State.EscapeString:
        return this.scanQuoted(bytes, byte.QUOTE);
      case State.QuotedName:
        return this.scanQuoted(bytes, byte.DOUBLE_QUOTE);
      case State.DollarString:
        return this.scanDollarString(bytes);
      case State.BlockComment:
        return this.scanBlockComment(bytes);
      case State.RestOfCopyLine:
        return this.scanRestOfCopyLine(bytes);
      case State.CopyData:
        return this.scanCopy(bytes);
      case State.Done:
        return false;
      default:
        return this.scanLine(bytes);
    }
  }

  private scanSql(bytes: Buffer): Step {
    const { delimiterStart } = this;
    for (let index = this.position; index < bytes.length; index++) {
      const current = bytes[index] as number;
      if (byte.isSpace(current)) {
        if (current === byte.NEWLINE) this.line++;
        continue;
      }
      this.position = index;
      if (current === byte.MINUS || current === byte.SLASH || current === byte.BACKSLASH) {
        if (!this.knows(index + 1)) return false;
        const following = byte.byteAt(bytes, index + 1);
        if (current === byte.MINUS && following === byte.MINUS) return this.enter(State.LineComment, index, 2);
        if (current === byte.SLASH && following === byte.STAR) {
          this.commentNesting = 1;
          return this.enter(State.BlockComment, index, 2);
        }
        if (current === byte.BACKSLASH) return this.scanBackslash(index, following);
      }
      if (current === byte.SEMICOLON || current === delimiterStart) {
        const step = this.scanEnd(bytes, index);
        if (step !== undefined) return step;
      }
      if (this.statementStart === NONE) {
        this.statementStart = index;
        this.statementLine = this.line;
      }
      if (byte.isWordStart(current)) return this.enter(State.Word, index, 1);
      if (current === byte.QUOTE) return this.enter(this.plainStringState(bytes, index), index, 1);
      if (current === byte.DOUBLE_QUOTE) return this.enter(State.QuotedName, index, 1);
      if (current === byte.DOLLAR) return this.scanDollar(bytes, index);
      // Nearly every colon is half of a cast.
      if (current === byte.COLON && byte.byteAt(bytes, index + 1) === byte.COLON) index++;
      else if (current === byte.COLON && this.variables.size > 0) return this.scanVariable(bytes, index);
      if (current === byte.OPEN_PAREN) this.parentheses++;
      if (current === byte.CLOSE_PAREN && this.parentheses > 0) this.parentheses--;
    }
    this.position = bytes.length;
    return false;
  }

  /** Undefined if no statement ends at `index` after all. */
  private scanEnd(bytes: Buffer, index: number): Step | undefined {
    if (this.parentheses > 0 || this.routineBody.isOpen || this.hidden) return undefined;
    let length = bytes[index] === byte.SEMICOLON ? 1 : 0;
    if (bytes[index] === this.delimiterStart) {
      if (!this.knows(index + this.delimiter.length)) return false;
      if (isDelimiterAt(bytes, index, this.delimiter)) length = this.delimiter.length;
    }
    if (length === 0) return undefined;
    this.position = index + length;
    return this.statementStart === NONE || this.takeStatement(index);
  }

  /** In psql, `\;` and `\:` stand for the character itself. */
  private scanBackslash(index: number, following: number): true {
    if (following !== byte.SEMICOLON && following !== byte.COLON) return this.enter(State.MetaCommand, index, 1);
    this.replace(index, index + 1, '');
    this.position = following === byte.COLON ? index + 2 : index + 1;
    return true;
  }

  private scanWord(bytes: Buffer): boolean {
    let end = this.position;
    while (byte.isWordPart(byte.byteAt(bytes, end))) end++;
    this.position = end;
    if (!this.knows(end)) return false;
    const start = this.tokenStart;
    const mayBeNoSql = bytes[end] === byte.COLON || end - start === DELIMITER.length;
    if (mayBeNoSql && start === this.statementStart && this.entersOwnLine(bytes, start, end)) return true;
    if (end === start + 1 && bytes[end] === byte.QUOTE && byte.foldCase(byte.byteAt(bytes, start)) === byte.LOWER_E) {
      return this.enter(State.EscapeString, start, 2);
    }
    if (this.routineBody.watching && this.parentheses === 0 && !this.hidden) this.routineBody.word(bytes, start, end);
    this.state = State.Sql;
    return true;
  }

  /** Whether a statement's first word opens a captured message or a DELIMITER line instead. */
  private entersOwnLine(bytes: Buffer, start: number, end: number): boolean {
    if (byte.isWordAt(bytes, start, DELIMITER)) return this.enter(State.Delimiter, end, 0);
    if (bytes[end] !== byte.COLON || !CAPTURED.test(bytes.toString('latin1', start, end))) return false;
    this.statementStart = NONE;
    return this.enter(State.Captured, start, 0);
  }

  private scanVariable(bytes: Buffer, start: number): Step {
    if (this.awaitsName(bytes)) return false;
    const { end, value, reach, isPending } = readVariable(bytes, start, this.variables);
    if (this.endsInName(reach)) return false;
    if (isPending) return { kind: 'pending' };
    if (value !== undefined) this.replace(start, end, value);
    this.position = end;
    return true;
  }

  /** Gathers the rest of a line, for a comment, a captured message, a delimiter or a meta-command. */
  private scanLine(bytes: Buffer): Step {
    const { state, tokenStart } = this;
    const end = byte.skipWhile(bytes, Math.max(this.position, this.lineEnd), (next) => !byte.isLineEnd(next));
    this.position = this.lineEnd = end;
    if (!this.knows(end)) return false;
    this.state = State.Sql;
    if (state === State.LineComment) {
      return this.statementStart !== NONE || { kind: 'comment', text: bytes.toString('utf8', tokenStart + 2, end) };
    }
    if (state === State.Captured)
      return { kind: 'captured', text: bytes.toString('utf8', tokenStart, end), line: this.line };
    if (state === State.Delimiter) return this.takeDelimiter(bytes.subarray(tokenStart, end));
    const { command, length } = parseMetaCommand(bytes.subarray(tokenStart, end), this.line, this.variables);
    this.position = command.isPending ? tokenStart : tokenStart + length;
    if (command.isPending) return { kind: 'pending' };
    this.replace(tokenStart, this.position, '');
    return command;
  }

  /** A line that names none is left for the server to find fault with. */
  private takeDelimiter(restOfLine: Buffer): Step {
    const delimiter = readDelimiter(restOfLine);
    if (!delimiter) return this.enter(State.Sql, this.tokenStart, 0);
    this.delimiter = Buffer.from(delimiter);
    this.delimiterStart = delimiter.every((next) => next === byte.SEMICOLON) ? byte.END : byte.byteAt(delimiter, 0);
    this.statementStart = NONE;
    return { kind: 'delimiter' };
  }

  private scanRestOfCopyLine(bytes: Buffer): boolean {
    // With input set aside, the window ends where the line does.
    const from = this.afterData ? bytes.length - 1 : this.position;
    const end = byte.skipWhile(bytes, from, (next) => next !== byte.NEWLINE);
    this.position = end;
    if (!this.knows(end)) return false;
    const rest = bytes.subarray(this.tokenStart, end + 1);
    this.afterCopy = holdsNoSql(rest) ? undefined : rest;
    this.atLineStart = true;
    this.enter(State.CopyData, end, end < bytes.length ? 1 : 0);
    this.line++;
    this.resumeAfterData();
    return true;
  }

  private scanCopy(bytes: Buffer): Step {
    const start = this.position;
    const scan = scanCopyData(bytes, start, this.atLineStart, this.ended);
    if (scan.found === 'nothing') return false;
    const newlines = byte.countNewlines(bytes, start, scan.end);
    this.position = scan.end;
    this.atLineStart = bytes[scan.end - 1] === byte.NEWLINE;
    if (scan.found === 'data') {
      this.line += newlines;
      return { kind: 'copy-data', bytes: bytes.subarray(start, scan.end), newlines };
    }
    this.state = State.Sql;
    if (this.afterCopy) {
      this.afterData = this.cutWindow();
      this.append(this.afterCopy);
    } else this.line += newlines;
    return { kind: 'copy-end' };
  }

  private replace(start: number, end: number, text: string): void {
    if (this.statementStart === NONE) return;
    this.edits.push({ start: start - this.statementStart, end: end - this.statementStart, text });
  }

  private takeStatement(end: number): Statement {
    let bytes = this.window.bytes.subarray(this.statementStart, end);
    if (this.edits.length > 0) {
      bytes = applyEdits(bytes, this.edits);
      this.edits = [];
    }
    this.statementStart = this.escapeStringEnd = NONE;
    this.hidden = undefined;
    this.routineBody.reset();
    return {
      kind: 'statement',
      bytes,
      file: this.file,
      line: this.statementLine,
      standardStrings: this.standardStrings,
    };
  }

  private finish(): ScriptItem | undefined {
    if (this.state === State.Done) return undefined;
    const inside = UNFINISHED[this.state];
    this.state = State.Done;
    if (inside !== undefined) return { kind: 'unfinished', inside, line: this.tokenLine };
    if (this.statementStart === NONE) return undefined;
    if (this.parentheses > 0 || this.routineBody.isOpen) {
      const open = this.parentheses > 0 ? 'a statement with an open parenthesis' : 'a BEGIN ATOMIC body';
      return { kind: 'unfinished', inside: open, line: this.statementLine };
    }
    this.endedWithoutSemicolon = true;
    return this.takeStatement(this.window.bytes.length);
  }
}

/** The statements of a text that is all there, and that holds no COPY data or meta-commands. */
export function splitStatements(
  text: Buffer,
  { file, line, standardStrings }: Omit<Statement, 'kind' | 'bytes'>,
): Statement[] {
  const splitter = Object.assign(new Splitter(file), { line, standardStrings });
  splitter.push(text);
  splitter.end();
  const statements: Statement[] = [];
  for (let item = splitter.next(); item; item = splitter.next()) if (item.kind === 'statement') statements.push(item);
  return statements;
}

export function hasOneStatement(script: Buffer): boolean {
  const splitter = new Splitter('');
  splitter.push(script);
  splitter.end();
  let count = 0;
  for (let item = splitter.next(); item && count < 2; item = splitter.next()) if (item.kind === 'statement') count++;
  return count === 1;
}
