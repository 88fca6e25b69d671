import { throwIfAborted } from '../../errors.js';
import { Spill, type Unmatched } from './spill.js';

const MAX_BYTES = 16 * 1024 * 1024;
/** About what V8 needs for an entry, besides its text. */
const ENTRY_BYTES = 160;
const [FROM, TO] = [-1, 1];

export interface MatchListener {
  /** A row that only one side has lacks the other. */
  differs(from: string | undefined, to: string | undefined, times: number): void;
}

type LineSource = AsyncIterator<string[], void>;

/**
 * Pairs the rows of two tables, in any order and in bounded memory. A row waits until its partner comes, which in
 * copies of one table is soon. If too many wait, they go to files by key, and each file is matched by itself.
 */
export class RowMatcher {
  private readonly waiting = new Map<string, Unmatched>();
  private bytes = 0;
  private spill: Spill | undefined;

  constructor(
    /** How many fields make the key. Without one, rows match only if they are equal, and may repeat. */
    private readonly keyFields: number | undefined,
    private readonly listener: MatchListener,
    private readonly limits: { signal?: AbortSignal | undefined; maxBytes?: number } = {},
  ) {}

  async match(from: LineSource, to: LineSource): Promise<void> {
    const [left, right] = [new Cursor(from), new Cursor(to)];
    try {
      while ((await Promise.all([left.fill(), right.fill()])).includes(true)) this.advance(left, right);
      await this.finish();
    } finally {
      this.spill?.close();
    }
  }

  /** Until a side that has not ended needs more lines. */
  private advance(left: Cursor, right: Cursor): void {
    while (!left.isStarved && !right.isStarved && (left.line ?? right.line) !== undefined) {
      const [from, to] = [left.line, right.line];
      // A side whose partner is waiting is behind, and catches up by going on alone.
      const isLeftBehind = from !== to && this.isAwaited(from);
      const isRightBehind = from !== to && !isLeftBehind && this.isAwaited(to);
      if (!isRightBehind) left.step();
      if (!isLeftBehind) right.step();
      if (from === to) continue;
      const isAlone = (from === undefined || to === undefined) && !isLeftBehind && !isRightBehind && !this.spill;
      if (isAlone) this.listener.differs(from, to, 1);
      if (!isAlone && !isRightBehind && from !== undefined) this.add(from, FROM);
      if (!isAlone && !isLeftBehind && to !== undefined) this.add(to, TO);
    }
  }

  private isAwaited(line: string | undefined): boolean {
    return line !== undefined && this.waiting.size > 0 && this.waiting.has(this.keyOf(line));
  }

  private add(line: string, count: number): void {
    const { waiting } = this;
    const key = this.keyOf(line);
    const partner = waiting.get(key);
    if (!partner) {
      waiting.set(key, { line, count });
      this.bytes += line.length + ENTRY_BYTES;
      // Two rows are the least that files could part.
      if (this.bytes > (this.limits.maxBytes ?? MAX_BYTES) && waiting.size > 2) this.spillAll();
      return;
    }
    const [from, to] = count === TO ? [partner.line, line] : [line, partner.line];
    if (from !== to) this.listener.differs(from, to, 1);
    partner.count += count;
    if (partner.count !== 0) return;
    waiting.delete(key);
    this.bytes -= partner.line.length + ENTRY_BYTES;
  }

  private spillAll(): void {
    (this.spill ??= new Spill()).write(this.waiting);
    this.waiting.clear();
    this.bytes = 0;
  }

  private async finish(): Promise<void> {
    const { listener, spill } = this;
    if (spill) this.spillAll();
    for (const { line, count } of this.waiting.values())
      listener.differs(count < 0 ? line : undefined, count > 0 ? line : undefined, Math.abs(count));
    for (const part of spill?.parts() ?? []) {
      throwIfAborted(this.limits.signal);
      const matcher = new RowMatcher(this.keyFields, listener, this.limits);
      try {
        for await (const rows of part) for (const { line, count } of rows) matcher.add(line, count);
        await matcher.finish();
      } finally {
        matcher.spill?.close();
      }
    }
  }

  private keyOf(line: string): string {
    let end = -1;
    for (let field = 0; field < (this.keyFields ?? 0); field++) if ((end = line.indexOf('\t', end + 1)) < 0) break;
    return end < 0 ? line : line.slice(0, end);
  }
}

class Cursor {
  private lines: string[] = [];
  private index = 0;
  private hasEnded = false;

  constructor(private readonly source: LineSource) {}

  get line(): string | undefined {
    return this.lines[this.index];
  }

  get isStarved(): boolean {
    return !this.hasEnded && this.index >= this.lines.length;
  }

  /** False at the end. */
  async fill(): Promise<boolean> {
    while (this.isStarved) {
      const next = await this.source.next();
      [this.lines, this.index, this.hasEnded] = [next.done ? [] : next.value, 0, next.done === true];
    }
    return !this.hasEnded;
  }

  step(): void {
    this.index++;
  }
}
