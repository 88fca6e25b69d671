import type { Node } from 'libpg-query';
import { PgkitError } from '../errors.js';
import { commandTag } from '../sql/description/command-tag.js';
import { describe } from '../sql/description/describe.js';
import type { Description } from '../sql/description/description.js';
import type { Definition } from '../sql/description/head.js';
import { applyEdits, blankOut, type Edit } from '../sql/edits.js';
import type { SqlText } from '../sql/statement.js';
import { isToken } from '../sql/token-cursor.js';
import { stringValue, tokenize, type Token } from '../sql/tokens.js';
import { SqlState } from '../sqlstate.js';
import type { Adaptation } from './compat-types.js';
import type { Facts } from './facts.js';
import type { Action, Feature } from './features.js';
import { parseStatement } from './parse-tree.js';
import type { Plan } from './plan.js';
import { code, doBlock, literal, report } from './plpgsql.js';
import type { Preset } from './presets.js';
import type { SessionMemory } from './session-memory.js';

/** Of a huge statement, which is data, only the head is looked at. */
const EXAMINED_BYTES = 4 * 1024 * 1024;

export const ANY_DEFINITION = ['create', 'alter', 'drop'] as const;

export interface PlanContext {
  preset: Preset;
  facts: Facts;
  memory: SessionMemory;
  /** Asks from outside the session, where that is possible. */
  roleExists?: (name: string) => Promise<boolean>;
  /** The same for the stand-ins of the session's database, where `memory` has only those that the session made. */
  earlierStandIns?: () => Promise<string[]>;
}

/** A plan in the making. Each feature looks at the statement and adds what it needs. */
export class Draft {
  description: Description;
  /** The draft's own: a description lasts as long as its statement is queued, and tokens are many times its size. */
  tokens: Token[];
  readonly before: string[] = [];
  readonly adaptations: Adaptation[] = [];
  /** PL/pgSQL that runs ahead of the statement, in one block with it. A RETURN in it skips the statement. */
  readonly prepare: string[] = [];
  /** Each takes the PL/pgSQL that executes the statement, and gives what to do instead. */
  private readonly wrappers: ((execute: string) => string)[] = [];
  /** Each takes all the PL/pgSQL, `prepare` included. */
  private readonly enclosures: ((body: string) => string)[] = [];
  private readonly edits: Edit[] = [];
  /** A PL/pgSQL expression for the text to execute, where that is not known beforehand. */
  computedText: string | undefined;
  private isRespelled = false;
  private verdict: Plan | undefined;
  private parsed: Promise<Node | undefined> | undefined;

  constructor(
    public sql: SqlText,
    readonly context: PlanContext,
  ) {
    this.description = describe(sql);
    this.tokens = examinedTokens(sql);
  }

  get tag(): string {
    return commandTag(this.description);
  }

  get isSettled(): boolean {
    return this.verdict !== undefined;
  }

  /** The statement with the edits made so far. */
  get text(): string {
    return this.textWith([]);
  }

  textWith(more: readonly Edit[]): string {
    return applyEdits(this.sql.bytes, [...this.edits, ...more]).toString();
  }

  /** Makes the edited text the statement, so that later examiners can parse it and edit it again. */
  reread(): void {
    if (this.edits.length === 0) return;
    this.sql = { ...this.sql, bytes: applyEdits(this.sql.bytes, this.edits.splice(0)) };
    this.description = describe(this.sql);
    this.tokens = examinedTokens(this.sql);
    this.parsed = undefined;
    this.isRespelled = true;
  }

  tree(): Promise<Node | undefined> {
    return (this.parsed ??= parseStatement(this.sql, this.tokens));
  }

  action(feature: Feature): Action {
    return this.context.preset.actions[feature];
  }

  /** Whether it is one of these commands, for one of these kinds of object. */
  is(kinds: readonly Definition['kind'][], ...objects: string[]): boolean {
    const { description } = this;
    return 'name' in description && kinds.includes(description.kind) && objects.includes(description.object);
  }

  /** Whether these keywords or symbols stand at `index`. */
  at(index: number, ...texts: string[]): boolean {
    return texts.every((text, offset) => isToken(this.tokens[index + offset], text));
  }

  /** The index of these tokens outside all parentheses, or -1. */
  find(...texts: string[]): number {
    return this.tokens.findIndex(({ depth }, index) => depth === 0 && this.at(index, ...texts));
  }

  /** What a name or a string stands for. */
  valueAt(index: number): string | undefined {
    const token = this.tokens[index];
    return token?.kind === 'string' ? stringValue(this.sql, token) : token?.text;
  }

  /** Replaces the tokens from `first` to `last`. */
  replace(first: number, last: number, text: string): void {
    const [start = 0, end = 0] = [this.tokens[first]?.start, this.tokens[last]?.end];
    this.edits.push(text === '' ? blankOut(this.sql.bytes, start, end) : { start, end, text });
  }

  edit(edit: Edit): void {
    this.edits.push(edit);
  }

  append(text: string): void {
    const end = this.tokens.at(-1)?.end ?? 0;
    this.edits.push({ start: end, end, text });
  }

  wrap(wrapper: (execute: string) => string): void {
    this.wrappers.push(wrapper);
  }

  enclose(enclosure: (body: string) => string): void {
    this.enclosures.push(enclosure);
  }

  /** Skips the statement when it fails with one of the `errors`, in PL/pgSQL's spelling, and `condition` holds. */
  tolerate(feature: Feature, errors: string, condition = 'true'): void {
    this.wrap(
      (execute) =>
        code`BEGIN ${execute} EXCEPTION WHEN ${errors} THEN
          IF (${condition}) IS NOT TRUE THEN RAISE; END IF; ${this.reportSkip(feature, 'SQLERRM')} END;`,
    );
  }

  reportSkip(feature: Feature, reasonExpression: string): string {
    return report({ feature, action: 'skipped', kind: 'statement', name: this.tag }, { detail: reasonExpression });
  }

  skip(feature: Feature, what: Partial<Pick<Adaptation, 'kind' | 'name' | 'detail' | 'rows'>> = {}): void {
    this.verdict ??= {
      action: 'skip',
      tag: this.tag,
      adaptations: [{ feature, action: 'skipped', kind: 'statement', name: this.tag, ...what }],
    };
  }

  reject(feature: Feature): void {
    this.fail(rejection(feature, this.tag, this.context.preset));
  }

  fail(error: PgkitError): void {
    this.verdict = { action: 'reject', error };
  }

  /** Applies `skip` or `reject` to the whole statement, and tells whether the feature is to be repaired. */
  repairs(feature: Feature): boolean {
    const action = this.action(feature);
    if (action === 'skip') this.skip(feature);
    if (action === 'reject') this.reject(feature);
    return action === 'repair';
  }

  /** For a feature that is one clause of a statement: `skip` and `repair` both mean to do without it. */
  removes(feature: Feature): boolean {
    if (this.action(feature) === 'reject') this.reject(feature);
    return this.action(feature) === 'skip' || this.action(feature) === 'repair';
  }

  async toPlan(): Promise<Plan | undefined> {
    const { before, adaptations, prepare, wrappers, enclosures, edits, computedText, verdict } = this;
    const needsBlock = prepare.length + wrappers.length + enclosures.length > 0 || computedText !== undefined;
    const isEdited = edits.length > 0 || this.isRespelled;
    if (!verdict && !needsBlock && before.length === 0 && !isEdited && adaptations.length === 0) return undefined;
    // A syntax error is a real mistake under every preset.
    if (verdict?.action === 'skip' && this.isParsable && !(await this.tree())) return undefined;
    if (verdict) return verdict;
    if (!needsBlock)
      return {
        action: 'run',
        before,
        adaptations,
        sql: edits.length > 0 ? applyEdits(this.sql.bytes, edits) : this.sql.bytes,
      };
    const inner = this.text;
    const execute = wrappers.reduce((body, wrapper) => wrapper(body), `EXECUTE ${computedText ?? literal(inner)};`);
    const body = enclosures.reduce((inside, enclose) => enclose(inside), [...prepare, execute].join(' '));
    return {
      action: 'run',
      before,
      adaptations,
      sql: Buffer.from(doBlock(body)),
      wrapped: { tag: this.tag, inner, body },
    };
  }

  /** Rows are never parsed, and the parser has forgotten OIDs. */
  private get isParsable(): boolean {
    return this.description.kind !== 'insert' && this.find('with', 'oids') < 0;
  }
}

function examinedTokens(sql: SqlText): Token[] {
  return Array.from(tokenize({ ...sql, bytes: sql.bytes.subarray(0, EXAMINED_BYTES) }));
}

export function rejection(feature: Feature, subject: string, { name }: Preset): PgkitError {
  return new PgkitError(
    'sql',
    `${subject.replace(/(?: 0){1,2}$/, '')} is not allowed: the feature "${feature}" is rejected`,
    {
      server: { code: SqlState.featureNotSupported, severity: 'ERROR' },
      hint:
        `--silently-accept ${feature} passes over it` +
        (name === 'portable' ? ', and --compat permissive runs it' : ''),
    },
  );
}
