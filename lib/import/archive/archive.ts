import type { Toc, TocEntry } from './toc.js';

export type Chunks = AsyncGenerator<Buffer, void>;

/** An archive of any format. Data has to be asked for in the order of the entries, and read to its end. */
export interface Archive extends Pick<Toc, 'dumpedFrom' | 'entries'> {
  name: string;
  data(entry: TocEntry): Chunks;
  largeObjects(entry: TocEntry): AsyncGenerator<{ oid: number; content: Chunks }, void>;
  /** Checks that no data was passed over. */
  end?(): Promise<void>;
}
