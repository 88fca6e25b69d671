import { Spool } from '../../../input/spool.js';
import { parseXml, RichText, type Part } from './xml.js';

const STRINGS_PER_BLOCK = 32;
const CACHED_BYTES = 4 * 1024 * 1024;

/** Cells name their texts by number, in any order. There may be millions, so they stay on disk, in blocks. */
export class SharedStrings {
  private readonly cache = new Map<number, string[]>();
  private cachedBytes = 0;

  private constructor(
    private readonly spool: Spool,
    /** Where each block starts, and where the last one ends. */
    private readonly offsets: number[],
  ) {}

  static async read(part: Part | undefined): Promise<SharedStrings> {
    const offsets = [0];
    const [text, strings, blocks] = [new RichText(), [] as string[], [] as Buffer[]];
    const endBlock = (): void => {
      const block = Buffer.from(JSON.stringify(strings.splice(0)));
      blocks.push(block);
      offsets.push((offsets.at(-1) ?? 0) + block.length);
    };
    const close = (name: string): void => {
      text.close(name);
      if (name === 'si' && strings.push(text.take()) === STRINGS_PER_BLOCK) endBlock();
    };
    async function* chunks(): AsyncGenerator<Buffer, void> {
      const steps = part && parseXml(part, { open: text.open.bind(text), text: text.text.bind(text), close });
      while (steps && !(await steps.next()).done) yield Buffer.concat(blocks.splice(0));
      endBlock();
      yield Buffer.concat(blocks);
    }
    return new SharedStrings(await Spool.of(chunks()), offsets);
  }

  at(index: number): string | undefined {
    const number = Math.floor(index / STRINGS_PER_BLOCK);
    let block = this.cache.get(number);
    if (!block) {
      const [start, end] = [this.offsets[number], this.offsets[number + 1]];
      if (start === undefined || end === undefined) return undefined;
      if ((this.cachedBytes += end - start) > CACHED_BYTES) {
        this.cache.clear();
        this.cachedBytes = end - start;
      }
      this.cache.set(number, (block = JSON.parse(this.spool.slice(start, end).toString()) as string[]));
    }
    return block[index % STRINGS_PER_BLOCK];
  }

  close(): Promise<void> {
    return this.spool.close();
  }
}
