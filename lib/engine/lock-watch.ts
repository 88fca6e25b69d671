import { setTimeout as sleep } from 'node:timers/promises';
import { ADVISORY_LOCKS } from './advisory-locks.js';
import type { Connection } from './connection.js';
import type { Warning } from './target-options.js';

/** A wait for a lock that lasts longer is explained. */
export const SILENT_WAIT_MS = 2000;
/** How much longer it may take to find the explanation. */
const UNEXPLAINED_WAIT_MS = 5000;

const UNEXPLAINED: Warning = {
  message: 'still waiting for the server, on a slow statement or a lock',
  detail: 'pgkit cannot tell which, since it gets no second session there. A pooler may have none to spare.',
};

/**
 * Behind a pooler, $1 is no process of the server, and the session is known only by its application name, $2. One who
 * waits for a row holds a lock on the tuple, which names the table.
 */
const AWAITED_LOCK = `
  WITH ours AS (SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND application_name = $2)
  SELECT locktype AS type, objid AS key,
    CASE locktype WHEN 'object' THEN pg_describe_object(classid, objid, 0) ELSE coalesce(relation, (
      SELECT relation FROM pg_locks t WHERE t.pid = l.pid AND t.locktype = 'tuple' LIMIT 1))::regclass::text
    END AS object,
    ARRAY(SELECT json_build_object('pid', blocker,
                                   'about', concat_ws(', ', usename, nullif(application_name, ''), state))
          FROM unnest(pg_blocking_pids(l.pid)) blocker LEFT JOIN pg_stat_activity a ON a.pid = blocker) AS holders
  FROM pg_locks l
  WHERE NOT granted AND coalesce((to_jsonb(l) ->> 'waitstart')::timestamptz < now() - interval '1 s', true)
    AND (pid = $1 OR $1 NOT IN (TABLE ours) AND pid IN (TABLE ours))`;

interface AwaitedLock {
  type: string;
  key: number | null;
  object: string | null;
  holders: { pid: number; about: string }[];
}

/** Opens a session of pgkit's own beside the one that is slow. */
type LookIn = (database: string, signal: AbortSignal) => Promise<Connection>;

/** Says what a command waits for, when one of its requests is held up by another client's lock. */
export class LockWatch {
  /** The command's sessions wait for each other by design. */
  private readonly ownProcesses = new Set<number>();
  private hasSaidUnexplained = false;

  constructor(
    private readonly lookIn: LookIn,
    private readonly warn: ((warning: Warning) => void) | undefined,
  ) {}

  /** Gives the function that `connection` calls as each request begins, which gives the one to call at its end. */
  watcherFor(connection: Connection): (() => () => void) | undefined {
    if (!this.warn) return undefined;
    const { processId } = connection.key;
    this.ownProcesses.add(processId);
    connection.client.once('end', () => this.ownProcesses.delete(processId));
    return () => {
      let ended: AbortController | undefined;
      const start = (): void => void this.follow(connection, (ended = new AbortController()).signal);
      const timer = setTimeout(start, SILENT_WAIT_MS).unref();
      return () => {
        clearTimeout(timer);
        ended?.abort();
      };
    };
  }

  private async follow(connection: Connection, ended: AbortSignal): Promise<void> {
    let [said, traffic] = ['', -1];
    const putOffWarning = this.warnIfUnexplained(connection, ended);
    while (!ended.aborted) {
      // A request whose rows are flowing waits for nothing.
      const locks = traffic < 0 || traffic === connection.traffic ? await this.look(connection, ended) : undefined;
      if (locks) putOffWarning();
      const lock = locks?.find(({ holders }) => holders.some(({ pid }) => !this.ownProcesses.has(pid)));
      traffic = connection.traffic;
      const message = lock ? describe(lock) : said;
      if (message !== said) this.warn?.({ message });
      said = message;
      await sleep(SILENT_WAIT_MS, undefined, { signal: ended, ref: false }).catch(() => undefined);
    }
  }

  /** Gives the function to call when a look has succeeded. One may wait in a pooler's queue for ever. */
  private warnIfUnexplained(connection: Connection, ended: AbortSignal): () => void {
    if (!connection.isGuest) return () => undefined;
    let { traffic } = connection;
    const timer = setInterval(() => {
      if (traffic === connection.traffic && !this.hasSaidUnexplained) {
        this.hasSaidUnexplained = true;
        this.warn?.(UNEXPLAINED);
      }
      traffic = connection.traffic;
    }, UNEXPLAINED_WAIT_MS).unref();
    ended.addEventListener('abort', () => clearInterval(timer));
    return () => void timer.refresh();
  }

  /** Undefined if it fails. The session does not stay: it would keep its database from being copied or renamed. */
  private async look({ client, key, parameters }: Connection, ended: AbortSignal): Promise<AwaitedLock[] | undefined> {
    const onlooker = await this.lookIn(client.database ?? '', ended).catch(() => undefined);
    if (!onlooker) return undefined;
    const stopWatching = onlooker.abortOn(ended);
    const locks = await onlooker
      .rows<AwaitedLock>(AWAITED_LOCK, [key.processId, parameters.get('application_name')])
      .catch(() => undefined);
    stopWatching();
    await onlooker.close();
    return ended.aborted ? undefined : locks;
  }
}

function describe({ type, key, object, holders }: AwaitedLock): string {
  const who = holders.map(({ pid, about }) => (pid === 0 ? 'a prepared transaction' : `process ${pid} (${about})`));
  return `waiting for ${nameOf(type, key, object)}, behind ${who.join(' and ')}`;
}

function nameOf(type: string, key: number | null, object: string | null): string {
  if (type === 'advisory')
    return Object.values(ADVISORY_LOCKS).find((lock) => lock.key === key)?.name ?? 'an advisory lock';
  if (object === null) return 'another transaction to end';
  return `a lock on ${type === 'relation' || type === 'object' ? '' : 'a row of '}${object}`;
}
