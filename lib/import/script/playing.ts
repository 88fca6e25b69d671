import type { SourceLocation } from '../../errors.js';
import type { Statement } from '../../sql/statement.js';
import type { CopyData } from '../send/copy-block.js';
import type { Conditionals } from './conditionals.js';
import type { ScriptReader } from './script-reader.js';

/** One file that is being played, and what a meta-command may ask of its player. */
export interface Playing {
  reader: ScriptReader;
  conditionals: Conditionals;
  /** What `\g` and its like run if no statement has begun. One that the templater took is split off on demand. */
  previous: Statement | (() => Statement | undefined) | undefined;
  hasQuit: boolean;
  statement(statement: Statement, data?: CopyData): Promise<void>;
  include(file: string, location: SourceLocation): Promise<void>;
  /** Plays SQL that a query has made. */
  execute(sql: string, location: SourceLocation): Promise<void>;
}

/** A meta-command that is to be carried out. */
export interface Call {
  /** The short one. */
  name: string;
  words: string[];
  /** As it was written. */
  text: string;
  location: SourceLocation;
}

/** SQL that stands for a meta-command. */
export function statementAt({ file, line }: SourceLocation, sql: string | Buffer): Statement {
  return { kind: 'statement', bytes: Buffer.from(sql), file, line, standardStrings: true };
}
