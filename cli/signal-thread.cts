// Ends the process on a second signal, whatever the main thread is doing. As CommonJS it starts with less.
import type { SignalThreadData } from './interruption.js';

type SignalHooks = Record<'startListeningIfSignal' | 'stopListeningIfSignal', (event: string) => void>;

const thread = process.getBuiltinModule('node:worker_threads');
const { signals, graceMs, isHandedOver } = thread.workerData as SignalThreadData;
// Node has no public way to hear a signal on a worker. These are the hooks that it installs on the main thread.
const hooks = module.require('internal/process/signal') as SignalHooks;
let firstAt: number | undefined;

function count(signal: NodeJS.Signals): void {
  if (Atomics.load(isHandedOver, 0) === 1) return;
  firstAt ??= Date.now();
  if (Date.now() - firstAt <= graceMs) return;
  // The signal itself ends the process, with the usual status, unless the main thread is stuck with its listeners on.
  process.off(signal, count);
  process.kill(process.pid, signal);
  process.kill(process.pid, 'SIGKILL');
}

process.on('newListener', hooks.startListeningIfSignal).on('removeListener', hooks.stopListeningIfSignal);
for (const signal of signals) process.on(signal, count);
// Listening for signals does not keep a thread alive.
thread.parentPort?.on('message', () => undefined);
