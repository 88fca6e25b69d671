import * as byte from './bytes.js';
import { unescape } from './tokens.js';
import { readVariable, type Variables } from './variables.js';

/** A psql backslash command. */
export interface MetaCommand {
  kind: 'meta-command';
  name: string;
  arguments: string[];
  /** An argument is in backquotes, which psql hands to a shell. */
  usesShell: boolean;
  unclosedQuote: boolean;
  /** An argument names a variable whose value is not known yet. */
  isPending: boolean;
  text: string;
  line: number;
}

const BACKQUOTE = 0x60;

/** Commands whose argument is the rest of the line, backslashes and all. */
const WHOLE_LINE = /^(?:!.*|copy|h|help|[es][fv]\+?)$/i;

/** Parses the command at the start of `bytes`, which hold the rest of its line. `length` is how much of it was used. */
export function parseMetaCommand(
  bytes: Buffer,
  line: number,
  variables: Variables,
): { command: MetaCommand; length: number } {
  let index = byte.skipWhile(bytes, 1, (next) => !endsArgument(next));
  const name = bytes.toString('utf8', 1, index);
  const command: MetaCommand = {
    kind: 'meta-command',
    name,
    arguments: [],
    usesShell: false,
    unclosedQuote: false,
    isPending: false,
    text: '',
    line,
  };
  if (WHOLE_LINE.test(name)) index = bytes.length;
  while ((index = byte.skipSpace(bytes, index)) < bytes.length && bytes[index] !== byte.BACKSLASH) {
    let argument = '';
    while (!endsArgument(byte.byteAt(bytes, index))) {
      const piece = readPiece(bytes, index, variables, command);
      argument += piece.text;
      index = piece.end;
    }
    command.arguments.push(argument);
  }
  command.text = bytes.toString('utf8', 0, index).trimEnd();
  // A double backslash ends the command and returns to SQL.
  return { command, length: bytes[index + 1] === byte.BACKSLASH ? index + 2 : index };
}

function endsArgument(next: number): boolean {
  return next === byte.END || next === byte.BACKSLASH || byte.isSpace(next);
}

function isQuote(next: number): boolean {
  return next === byte.QUOTE || next === byte.DOUBLE_QUOTE || next === BACKQUOTE;
}

function readPiece(
  bytes: Buffer,
  start: number,
  variables: Variables,
  command: MetaCommand,
): { text: string; end: number } {
  const first = byte.byteAt(bytes, start);
  if (first === byte.COLON) {
    const { end, value, isPending } = readVariable(bytes, start, variables);
    if (isPending) command.isPending = true;
    return { text: value ?? bytes.toString('utf8', start, end), end };
  }
  if (!isQuote(first)) {
    const end = byte.skipWhile(bytes, start, (next) => !endsArgument(next) && !isQuote(next) && next !== byte.COLON);
    return { text: bytes.toString('utf8', start, end), end };
  }
  if (first === BACKQUOTE) command.usesShell = true;
  for (let index = start + 1; index < bytes.length; index++) {
    if (first === byte.QUOTE && bytes[index] === byte.BACKSLASH) index++;
    else if (bytes[index] === first && bytes[++index] !== first) {
      const quoted = bytes.toString('utf8', start, index);
      // psql keeps double quotes in an argument.
      return { text: first === byte.QUOTE ? unescape(quoted.slice(1, -1)) : quoted, end: index };
    }
  }
  command.unclosedQuote = true;
  return { text: '', end: bytes.length };
}
