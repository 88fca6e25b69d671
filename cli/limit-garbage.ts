import v8 from 'node:v8';
import vm from 'node:vm';

const CHECK_INTERVAL_MS = 25;
const GARBAGE_ALLOWED = 24 * 1024 * 1024;

/**
 * Left alone, V8 lets 64 MB or more of used buffers pile up before it collects them, which is a third of the memory
 * that pgkit allows itself. The heap is small, so an early collection takes a few milliseconds.
 */
export function limitGarbage(): void {
  let collect: (() => void) | undefined;
  let floor = 0;
  setInterval(() => {
    const used = v8.getHeapStatistics().external_memory;
    floor = Math.min(floor, used);
    if (used - floor < Math.max(GARBAGE_ALLOWED, floor / 4)) return;
    if (!collect) {
      v8.setFlagsFromString('--expose-gc');
      collect = vm.runInNewContext('gc') as () => void;
    }
    collect();
    floor = v8.getHeapStatistics().external_memory;
  }, CHECK_INTERVAL_MS).unref();
}
