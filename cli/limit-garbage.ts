import v8 from 'node:v8';
import vm from 'node:vm';

const CHECK_INTERVAL_MS = 25;
const YOUNG_GARBAGE = 4 * 1024 * 1024;
const GARBAGE_ALLOWED = 24 * 1024 * 1024;

type Collect = (options?: { type: 'minor' }) => void;

/** V8 lets its heap grow to four times what is in use, which is too much for work that holds many rows at once. */
export function limitHeapGrowth(): void {
  v8.setFlagsFromString('--heap-growing-percent=30');
}

/**
 * Left alone, V8 lets 64 MB or more of used buffers pile up before it collects them, which is a third of the memory
 * that pgkit allows itself. Most die young, and collecting only those takes about a millisecond.
 */
export function limitGarbage(): void {
  // Long strings, such as the queries of a subset, pile up in the same way.
  const longStrings = (): number =>
    v8.getHeapSpaceStatistics().find((space) => space.space_name === 'large_object_space')?.space_used_size ?? 0;
  const inUse = (): number => v8.getHeapStatistics().external_memory + longStrings();
  let collect: Collect | undefined;
  let [afterFull, afterAny] = [0, 0];
  setInterval(() => {
    const used = inUse();
    [afterFull, afterAny] = [Math.min(afterFull, used), Math.min(afterAny, used)];
    const needsFull = used - afterFull >= Math.max(GARBAGE_ALLOWED, afterFull / 4);
    if (!needsFull && used - afterAny < YOUNG_GARBAGE) return;
    if (!collect) {
      v8.setFlagsFromString('--expose-gc');
      collect = vm.runInNewContext('gc') as Collect;
      // V8 refuses cached code, Node's own too, that was compiled under other flags.
      v8.setFlagsFromString('--no-expose-gc');
    }
    if (needsFull) collect();
    else collect({ type: 'minor' });
    afterAny = inUse();
    if (needsFull) afterFull = afterAny;
  }, CHECK_INTERVAL_MS).unref();
}
