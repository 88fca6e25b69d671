import { chalkStderr as chalk } from 'chalk';
import { openOtlpLog, wantsOtlp } from '../../lib/server/otlp/otlp-log.js';
import type { ServerEvent } from '../../lib/server/server-types.js';
import { summariseAdaptations } from './adaptation-summary.js';
import { counted, localTime, printable } from './printable.js';

const LEVELS = ['debug', 'info', 'warn'] as const;
export type Level = (typeof LEVELS)[number];

export const FOLDER_DELETED = 'the data folder has been deleted, so the server has stopped';

export type Log = (level: Level, message: string, fields?: object) => void;

/** Logs to standard error, and to an OTLP endpoint if the standard variables name one. */
export async function createLog(
  format: 'text' | 'json',
  least: Level,
  hasDates = false,
): Promise<Log & { close(): Promise<void> }> {
  const local = await localLog(format, least, hasDates);
  const otlp = wantsOtlp(process.env) ? openOtlpLog((problem) => local('warn', problem)) : undefined;
  const log: Log = (level, message, fields = {}) => {
    local(level, message, fields);
    if (LEVELS.indexOf(level) >= LEVELS.indexOf(least)) otlp?.write({ level, message, fields, time: Date.now() });
  };
  return Object.assign(log, { close: async () => otlp?.close() });
}

/** A log that is read later has the date in each line. */
async function localLog(format: 'text' | 'json', least: Level, hasDates: boolean): Promise<Log> {
  if (format === 'json') {
    const { pino } = await import('pino');
    const logger = pino(
      {
        level: least,
        base: undefined,
        timestamp: pino.stdTimeFunctions.isoTime,
        formatters: { level: (level) => ({ level }) },
      },
      process.stderr,
    );
    return (level, message, fields = {}) => logger[level](fields, '%s', message);
  }
  return (level, message) => {
    if (LEVELS.indexOf(level) < LEVELS.indexOf(least)) return;
    const label = level === 'warn' ? `${chalk.yellow('warning:')} ` : '';
    process.stderr.write(
      `${chalk.dim(localTime(new Date()).slice(hasDates ? 0 : -8))} ${label}${printable(message)}\n`,
    );
  };
}

function describe(event: ServerEvent): [Level, string] {
  switch (event.kind) {
    case 'connected':
    case 'disconnected':
      return ['debug', event.kind];
    case 'statement':
      return ['debug', event.sql];
    case 'error':
      return ['debug', `error ${event.code}`];
    case 'templated':
      return ['debug', `sent ${counted(event.rows, 'row')} as COPY`];
    case 'cache':
      return ['debug', event.isHit ? 'answered from the cache' : 'not in the cache'];
    case 'adapted':
      return ['info', summariseAdaptations([event.adaptation]).trim()];
    case 'initialised':
      return [
        'info',
        `imported ${counted(event.tables, 'table')} and ${counted(event.rows, 'row')}${summariseAdaptations(
          event.adaptations,
        )
          .trimEnd()
          .replace(/^ +|\n +/g, '; ')}`,
      ];
    case 'repairable':
      return ['warn', `${event.reason}: --compat permissive would repair this`];
    case 'database-created':
      return ['info', `created the database ${event.database}`];
    case 'folder-deleted':
      return ['warn', FOLDER_DELETED];
    case 'engine-ready':
      return ['info', 'the engine is ready again'];
    case 'engine-lost':
      return ['warn', 'a connection to the engine was lost'];
    case 'banned':
      return ['warn', 'banned for too many failed logins'];
    default:
      return ['warn', `${event.kind.replace('-', ' ')}: ${event.reason}`];
  }
}

function clientPrefix(event: ServerEvent): string {
  if (!('address' in event)) return '';
  const { user, address, database } = event;
  return `${user === undefined ? '' : `${user}@`}${address}${database === undefined ? '' : `/${database}`}: `;
}

export function logEvent(log: Log, event: ServerEvent): void {
  const [level, message] = describe(event);
  log(level, clientPrefix(event) + message, event);
}
