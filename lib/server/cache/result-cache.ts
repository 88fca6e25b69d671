/** About what V8 needs for an entry, besides its bytes. */
const ENTRY_BYTES = 300;

interface Entry {
  replies: Buffer;
  expiresAt: number;
}

/**
 * Results by key, all from one snapshot of the server. Every commit that writes gives the server another snapshot, so
 * while that stays the same, nothing that a query could have read has changed.
 */
export class ResultCache {
  bytes = 0;
  /** By database: the custom settings that its code reads, or null if nothing of it may be cached. */
  readonly settingsRead = new Map<string, string[] | null>();
  private snapshot = '';
  /** The one that was used last comes last. */
  private readonly entries = new Map<string, Entry>();

  constructor(private readonly maxBytes: number) {}

  /** So that one result does not push out all others. */
  get maxEntryBytes(): number {
    return this.maxBytes / 4;
  }

  isAt(snapshot: string): boolean {
    return snapshot === this.snapshot;
  }

  moveTo(snapshot: string): void {
    if (this.isAt(snapshot)) return;
    [this.snapshot, this.bytes] = [snapshot, 0];
    this.entries.clear();
    this.settingsRead.clear();
  }

  get(key: string, snapshot: string): Buffer | undefined {
    const entry = this.isAt(snapshot) ? this.entries.get(key) : undefined;
    if (!entry) return undefined;
    this.remove(key);
    if (entry.expiresAt <= performance.now()) return undefined;
    this.add(key, entry);
    return entry.replies;
  }

  put(key: string, snapshot: string, entry: Entry): void {
    if (!this.isAt(snapshot)) return;
    this.remove(key);
    this.add(key, entry);
    for (const oldest of this.entries.keys())
      if (this.bytes > this.maxBytes) this.remove(oldest);
      else break;
  }

  private add(key: string, entry: Entry): void {
    this.entries.set(key, entry);
    this.bytes += entry.replies.length + ENTRY_BYTES;
  }

  private remove(key: string): void {
    const entry = this.entries.get(key);
    if (entry) this.bytes -= entry.replies.length + ENTRY_BYTES;
    this.entries.delete(key);
  }
}
