import type { SqlText } from '../statement.js';
import { isToken, TokenCursor } from '../token-cursor.js';
import { stringValue, tokenize } from '../tokens.js';
import type { Wording } from './wording.js';

export interface DottedName {
  parts: string[];
  isCalled: boolean;
}

/** The parts of a name that a function such as setval takes as a string. */
export function nameInString(text: string): string[] {
  return new TokenCursor({ bytes: Buffer.from(text), standardStrings: true }).qualifiedName();
}

/** The schemas, functions and settings that a statement names. A name counts whether it is quoted or not. */
export class Names {
  constructor(
    private readonly sql: SqlText,
    private readonly wording: Wording,
  ) {}

  /** The function of pg_catalog that a SELECT begins with, and the name that its first argument spells. */
  get leadingCall(): { name: string; subject: string[] } | undefined {
    const cursor = new TokenCursor(this.sql);
    if (!cursor.accept('select')) return undefined;
    const [name, ...schema] = cursor.qualifiedName().reverse();
    if (name === undefined || schema.some((part) => part !== 'pg_catalog') || !cursor.accept('(')) return undefined;
    return { name, subject: nameInString(cursor.string() ?? '') };
  }

  /** The sequence of a `SELECT setval(...)`. */
  get restoredSequence(): string[] | undefined {
    const call = this.leadingCall;
    return call?.name === 'setval' ? call.subject : undefined;
  }

  /** The first setting that it gives to current_setting as a constant. */
  get settingRead(): string | undefined {
    const cursor = new TokenCursor(this.sql);
    for (let token = cursor.take(); token; token = cursor.take()) {
      const name = token.text === 'current_setting' && cursor.accept('(') ? cursor.string() : undefined;
      if (name) return name;
    }
    return undefined;
  }

  /** Those in the statement itself. */
  get all(): DottedName[] {
    return Array.from(dottedNames(this.sql));
  }

  /** Those in the body of a routine or DO block. */
  get inCode(): DottedName[] {
    return this.wording.texts.slice(1).flatMap((text) => Array.from(dottedNames(text)));
  }

  /** Whether a name in the statement itself passes the test. */
  some(test: (parts: string[]) => boolean): boolean {
    for (const { parts } of dottedNames(this.sql)) if (test(parts)) return true;
    return false;
  }

  /**
   * Whether it names one of these settings: as SET does, or by a string that is the name. Where set_config is called,
   * part of a string will do, since the name may be taken from an array or from JSON.
   */
  hasSetting(settings: readonly string[]): boolean {
    const mayBeInPart = this.wording.has('set_config (');
    const isOne = (text: string): boolean =>
      settings.some((setting) => (mayBeInPart ? text.includes(setting) : text === setting));
    return this.wording.texts.some((text) => {
      for (const { parts } of dottedNames(text)) if (isOne(parts.join('.').toLowerCase())) return true;
      for (const token of tokenize(text))
        if (token.kind === 'string' && isOne(stringValue(text, token).toLowerCase())) return true;
      return false;
    });
  }
}

/** Keywords are among them, as names of one part. */
function* dottedNames(sql: SqlText): Generator<DottedName, void> {
  let parts: string[] = [];
  let isAfterDot = false;
  for (const token of tokenize(sql)) {
    const isName = token.kind === 'word' || token.kind === 'name';
    const continues = isAfterDot ? isName : isToken(token, '.');
    if (!continues && parts.length > 0) {
      yield { parts, isCalled: isToken(token, '(') };
      parts = [];
    }
    if (isName) parts.push(token.text);
    isAfterDot = isToken(token, '.');
  }
  if (parts.length > 0) yield { parts, isCalled: false };
}
