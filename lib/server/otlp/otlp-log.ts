import path from 'node:path';
import { Worker } from 'node:worker_threads';
import { messageOf } from '../../errors.js';
import { packageRoot } from '../../package-root.js';

const THREAD = path.join(packageRoot, 'dist/lib/server/otlp/export-thread.js');
/** How long the last records get, when the server stops. */
const FLUSH_MS = 1000;

export interface LogRecord {
  level: 'debug' | 'info' | 'warn';
  message: string;
  fields: object;
  time: number;
}

export interface OtlpLog {
  write(record: LogRecord): void;
  close(): Promise<void>;
}

/** Whether the standard variables ask for logs to be exported. An endpoint for traces alone does not. */
export function wantsOtlp(env: NodeJS.ProcessEnv): boolean {
  if (env.OTEL_SDK_DISABLED?.toLowerCase() === 'true') return false;
  if (env.OTEL_LOGS_EXPORTER) return env.OTEL_LOGS_EXPORTER.split(',').some((name) => name.trim() === 'otlp');
  return Boolean(env.OTEL_EXPORTER_OTLP_LOGS_ENDPOINT || env.OTEL_EXPORTER_OTLP_ENDPOINT);
}

/** The exporter has a thread of its own, so that neither its work nor its retries can hold up the server or its end. */
export function openOtlpLog(onProblem: (message: string) => void): OtlpLog {
  const thread = new Worker(THREAD, { execArgv: [] });
  const ended = new Promise((resolve) => thread.once('exit', resolve));
  thread.on('message', onProblem).on('error', (error) => onProblem(`logs are not exported: ${messageOf(error)}`));
  thread.unref();
  return {
    write: (record) => thread.postMessage(record),
    async close() {
      thread.postMessage(null);
      const patience = setTimeout(() => void thread.terminate(), FLUSH_MS);
      await ended;
      clearTimeout(patience);
    },
  };
}
