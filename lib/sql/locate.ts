import type { SourceLocation } from '../errors.js';
import { countNewlines, NEWLINE } from './bytes.js';
import { maskPasswords } from './mask-passwords.js';
import type { Statement } from './statement.js';

const EXCERPT_LENGTH = 100;
const SHOWN_BEFORE_CARET = 60;
/** Wider than any excerpt, so that a password is still recognised when the word before it is cut off. */
const BYTES_AROUND = 2048;

type Text = Pick<Statement, 'bytes' | 'file' | 'line'>;

/** The place of the byte at `offset` in a statement or COPY block. With `caret`, it points at that very byte. */
export function locate({ bytes, file, line }: Text, offset = 0, caret = false): SourceLocation {
  const lineStart = offset === 0 ? 0 : bytes.lastIndexOf(NEWLINE, offset - 1) + 1;
  const newline = bytes.indexOf(NEWLINE, offset);
  const start = Math.max(lineStart, offset - BYTES_AROUND);
  const end = Math.min(newline < 0 ? bytes.length : newline, offset + BYTES_AROUND);
  const text = maskPasswords(bytes.toString('utf8', start, end).trimEnd(), (secret) => '*'.repeat(secret.length));
  const column = bytes.toString('utf8', start, offset).length;
  const from = column > EXCERPT_LENGTH - 20 ? column - SHOWN_BEFORE_CARET : 0;
  const lead = from > 0 ? '... ' : '';
  const tail = text.length > from + EXCERPT_LENGTH ? ' ...' : '';
  return {
    file,
    line: line + countNewlines(bytes, 0, offset),
    excerpt: lead + text.slice(from, from + EXCERPT_LENGTH) + tail,
    excerptOffset: caret ? lead.length + column - from : undefined,
  };
}

/** PostgreSQL counts error positions in characters, from 1. */
export function offsetOfPosition(bytes: Buffer, position: number): number {
  let characters = 0;
  const offset = bytes.findIndex((next) => (next & 0xc0) !== 0x80 && ++characters === position);
  return offset < 0 ? bytes.length : offset;
}
