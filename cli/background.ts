// The program that `pgkit start` leaves running. Its standard error is the log file.
import { once } from 'node:events';
import { messageOf, PgkitError } from '../lib/errors.js';
import { ExitStatus } from './command.js';
import { interruption, listenForSignals } from './interruption.js';
import { limitGarbage } from './limit-garbage.js';
import { printable } from './output/printable.js';
import { createLog, type Log } from './output/server-log.js';
import type { Launch, Report } from './server/launch.js';
import { keepLogSmall, serverLogOf } from './server/log-file.js';
import { serveUntilStopped } from './server/serving.js';
import { DEFAULT_DATA_DIR } from './settings/target.js';

const LOG_CHECK_MS = 10_000;

function report(message: Report): void {
  if (process.connected) process.send?.(message, () => undefined);
}

async function main(launch: Launch): Promise<void> {
  const { settings } = launch;
  const logToFile = await createLog(settings['log-format'], settings['log-level'], true);
  let isReady = false;
  const log: Log = (level, message, fields) => {
    logToFile(level, message, fields);
    if (!isReady && level !== 'debug')
      report({ kind: 'said', text: `${level === 'warn' ? 'warning: ' : ''}${printable(message)}\n` });
  };
  // Nobody would know of a server whose `pgkit start` was killed.
  const orphaned = new AbortController();
  process.once('disconnect', () => isReady || orphaned.abort());
  setInterval(() => {
    try {
      keepLogSmall(serverLogOf(settings['data-dir'] ?? DEFAULT_DATA_DIR));
    } catch {
      // A full disk is no reason to stop serving.
    }
  }, LOG_CHECK_MS).unref();

  try {
    await serveUntilStopped(settings, {
      signal: AbortSignal.any([interruption.signal, orphaned.signal]),
      log,
      // Another server's URL may hold a password, which is never stored.
      launch: settings.url === undefined ? launch : {},
      onReady({ url }) {
        isReady = true;
        report({ kind: 'ready', url });
        return undefined;
      },
    });
  } catch (thrown) {
    const error = thrown instanceof PgkitError ? thrown : new PgkitError('engine', messageOf(thrown));
    const { code, message, detail, hint, location, server, outcome } = error;
    logToFile('warn', message);
    report({ kind: 'failed', code, message, parts: { detail, hint, location, server, outcome } });
    process.exitCode = ExitStatus.failed;
  }
  await logToFile.close();
  process.removeAllListeners('disconnect');
}

listenForSignals();
process.stderr.on('error', () => undefined);
limitGarbage();
await main(((await once(process, 'message')) as [Launch])[0]);
