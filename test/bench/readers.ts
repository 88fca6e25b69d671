import { REPETITIVE_INPUTS } from '../support/repetitive-inputs.js';
import { medians, report, seconds } from './measure.js';

/**
 * A reader that goes back over its input shows as a hundredfold.
 * Caches and garbage collection account for up to thirty.
 */
const AT_MOST = 30;

export async function readerGrowth(): Promise<void> {
  for (const { name, count, read } of REPETITIVE_INPUTS) {
    const tenth = Math.floor(count / 10);
    const timed = (times: number) => () => seconds(() => Promise.resolve(read(times)));
    const { small, large } = await medians({ small: timed(tenth), large: timed(10 * tenth) });
    const figures = `${(large * 1000).toFixed(1)} ms and ${(small * 1000).toFixed(1)} ms`;
    report(`${name}, ten times the input`, figures, large / small, { atMost: AT_MOST });
  }
}
