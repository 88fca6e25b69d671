import os from 'node:os';
import { Worker } from 'node:worker_threads';
import { ExitStatus } from './command.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** Package runners pass on a signal that the terminal has already sent, so a quick second one is not insistence. */
const REPEAT_GRACE_MS = 1000;

export interface SignalThreadData {
  signals: readonly NodeJS.Signals[];
  graceMs: number;
  /** 1 while the signals are another program's. */
  isHandedOver: Int32Array;
}

const isHandedOver = new Int32Array(new SharedArrayBuffer(4));
const controller = new AbortController();
let interruptedAt = 0;

/** The first signal asks the command to undo its work. A second ends the process, and leaves that to the watchdog. */
export const interruption: { signal: AbortSignal; exitStatus: number } = {
  signal: controller.signal,
  exitStatus: ExitStatus.failed,
};

export function listenForSignals(): void {
  for (const signal of SIGNALS) process.on(signal, interrupt);
}

function stopListening(): void {
  for (const signal of SIGNALS) process.off(signal, interrupt);
}

function interrupt(signal: (typeof SIGNALS)[number]): void {
  interruption.exitStatus = 128 + os.constants.signals[signal];
  if (controller.signal.aborted) {
    if (Date.now() - interruptedAt > REPEAT_GRACE_MS) process.exit(interruption.exitStatus);
    return;
  }
  interruptedAt = Date.now();
  // A signal's default action is surer than process.exit, which waits for blocked file operations. Process 1 has none.
  if (process.pid !== 1) setTimeout(stopListening, REPEAT_GRACE_MS).unref();
  controller.abort();
}

/** Listeners run only while the main thread is free, so another thread counts the signals too. */
export function startSignalThread(): void {
  const workerData: SignalThreadData = { signals: SIGNALS, graceMs: REPEAT_GRACE_MS, isHandedOver };
  try {
    new Worker(new URL('signal-thread.cjs', import.meta.url), { workerData, env: {}, execArgv: ['--expose-internals'] })
      .on('error', () => undefined)
      .unref();
  } catch {
    // Where there can be no such thread, the main one's listeners have to do.
  }
}

/**
 * Signals mean nothing to pgkit until the function that this gives is called. The caller must be listening for them.
 */
export function handOverSignals(): () => void {
  Atomics.store(isHandedOver, 0, 1);
  stopListening();
  return () => {
    listenForSignals();
    Atomics.store(isHandedOver, 0, 0);
  };
}
