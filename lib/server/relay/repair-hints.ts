import type { Facts } from '../../compat/facts.js';
import { isRepairable, mayBeRepairable } from '../../compat/repairable.js';
import { SqlState } from '../../sqlstate.js';
import { decodeLeading } from '../../wire/extended-query.js';
import { Frontend, type ErrorFields } from '../../wire/messages.js';
import { hasStandardStrings, splitQuery } from './statements.js';

/** A client may send several statements before it reads the reply to the first. */
const FRAMES_KEPT = 32;

/** Under a preset that repairs nothing: finds the failures that `permissive` would have spared the client. */
export class RepairHints {
  /** Resolves when every failure has been looked into. */
  settled: Promise<void> = Promise.resolve();
  private readonly frames: Buffer[] = [];

  constructor(
    private readonly facts: Facts,
    private readonly parameters: ReadonlyMap<string, string>,
    private readonly report: (reason: string) => void,
  ) {}

  sent(type: number, frame: Buffer): void {
    if ((type === Frontend.Query || type === Frontend.Parse) && this.frames.push(frame) > FRAMES_KEPT)
      this.frames.shift();
  }

  /** Nothing is waiting for a reply. The last Parse stays, since some drivers execute it only after a Sync. */
  idle(): void {
    this.frames.splice(0, this.frames.length - Number(this.frames.at(-1)?.[0] === Frontend.Parse));
  }

  failed(fields: ErrorFields): void {
    const [code = '', message] = [fields.get('C'), Buffer.from(fields.get('M') ?? '', 'latin1').toString()];
    const mayBeRestrict = code === SqlState.syntaxError && message.includes('"\\"');
    if (!mayBeRestrict && !mayBeRepairable(code)) return;
    const standardStrings = hasStandardStrings(this.parameters);
    const queries = this.frames.flatMap((frame) => {
      const text = decodeLeading(frame, frame[0] === Frontend.Parse ? 2 : 1)?.strings.at(-1);
      return (text && splitQuery(text, standardStrings, true)) ?? [];
    });
    const lookInto = async (): Promise<void> => {
      const statements = queries.flatMap((query) => query.statements);
      const isFound = mayBeRestrict
        ? queries.some(({ hadRestrict }) => hadRestrict)
        : await isRepairable(message, statements, this.facts);
      if (isFound) this.report(message);
    };
    // A hint that cannot be worked out is only a hint the less.
    this.settled = this.settled.then(lookInto).catch(() => undefined);
  }
}
