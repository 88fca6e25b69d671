import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { PgkitError, systemCode, throwIfAborted } from '../../errors.js';
import type { Installation } from '../installations/installation.js';
import type { TargetOptions } from '../target-options.js';
import type { DataFolder } from './data-folder.js';
import { handOver, serverUser } from './engine-user.js';
import { isListening } from './presence.js';
import { Program } from './program.js';
import {
  CAN_FORBID_ALTER_SYSTEM,
  directSettings,
  fixedSettings,
  NOT_DURABLE,
  PORT,
  preloadSettings,
  type ServerSettings,
} from './server-settings.js';
import { isTemporary } from './temporary-folder.js';

const POLL_MS = 4;
const SOCKET = `.s.PGSQL.${PORT}`;
/** How long backends get to leave, once their postmaster is killed or told to stop. */
const ORPHAN_TIMEOUT_MS = 30_000;
/** Where pg_control has the cluster's state on a little-endian machine, and two of its values. */
const [STATE_OFFSET, IN_CRASH_RECOVERY, IN_PRODUCTION] = [16, 4, 6];

/** What to start. */
export interface ServerChoice {
  installation: Installation;
  /** The database that the starting command works on. */
  database: string;
  /** A loopback port to listen on as well, if it is free. */
  directPort?: number;
  onWarning?: TargetOptions['onWarning'];
}

/** Starts and stops the server of a data folder. The caller holds the folder's lock. */
export class Postmaster {
  private readonly socketFolder: string;
  private readonly pidFile: string;
  private lastSeen: { pid: number; signature: string } | undefined;

  constructor(private readonly folder: DataFolder) {
    this.socketFolder = path.join(folder.home, 'socket');
    this.pidFile = path.join(folder.cluster, 'postmaster.pid');
  }

  /** What to give a client as the host. */
  get host(): string {
    return this.folder.shortPath(this.socketFolder);
  }

  get isRunning(): boolean {
    return this.isPostmaster(this.readPidFile().pid);
  }

  /** Undefined unless the server is running, and listens on TCP. */
  get tcpPort(): number | undefined {
    const { pid, tcpPort } = this.readPidFile();
    return this.isPostmaster(pid) ? tcpPort : undefined;
  }

  /** Resolves when the server takes logins, whoever started it. */
  async ensureRunning(
    { installation, database, directPort, onWarning }: ServerChoice,
    signal: AbortSignal | undefined,
    onSpawn?: () => void,
  ): Promise<void> {
    const deadline = Date.now() + ORPHAN_TIMEOUT_MS;
    let started: Program | undefined;
    let preloads = true;
    for (; ; await sleep(POLL_MS)) {
      throwIfAborted(signal);
      if (started && !started.hasEnded && this.readPidFile().status !== 'ready') continue;
      const listening = await isListening(path.join(this.host, SOCKET));
      const { pid, status } = this.readPidFile();
      if (listening && status === 'ready') return this.remember();
      if (started?.hasEnded) {
        const blocked = /pre-existing shared memory block|lock file "[^"]*" already exists/.test(started.output());
        const failure = started.failure('PostgreSQL did not start');
        // An extension that the machine has, and this folder may never use, must not keep its data shut away.
        if (preloads && /could not (?:load library|access file)|incompatible library/.test(started.output())) {
          preloads = false;
          onWarning?.({ message: 'no extension is preloaded, since one could not be', detail: failure.detail });
        } else if (directPort !== undefined && started.output().includes('could not create any TCP/IP sockets')) {
          // Nor must a port that another program has taken.
          directPort = undefined;
        } else if (!blocked || Date.now() > deadline) throw failure;
        started = undefined;
        await sleep(100);
      } else if (!started && !listening && !this.isPostmaster(pid)) {
        started = this.start(installation, preloads ? preloadSettings(installation, database) : {}, pid, directPort);
        onSpawn?.();
      } else if (!started && !listening && status === 'ready' && pid !== undefined) {
        // Its socket has been deleted, so nobody can reach it any more.
        await this.stop();
      }
    }
  }

  async stop(): Promise<void> {
    const { pid } = this.readPidFile();
    if (pid === undefined || !this.isPostmaster(pid)) return;
    // A fast shutdown: it rolls back open transactions and writes a checkpoint.
    signalTo(pid, 'SIGINT');
    for (const deadline = Date.now() + ORPHAN_TIMEOUT_MS; this.isPostmaster(pid); await sleep(POLL_MS)) {
      // In the recovery from a crash it can hang. The next start then does the recovery again.
      const state = this.clusterState();
      if (state === IN_CRASH_RECOVERY || (state === IN_PRODUCTION && Date.now() > deadline)) signalTo(pid, 'SIGQUIT');
    }
  }

  /** Has it read its pg_hba.conf again. That needs no lock. */
  reload(): void {
    const { pid } = this.readPidFile();
    if (pid !== undefined && this.isPostmaster(pid)) signalTo(pid, 'SIGHUP');
  }

  /** For a server that has listened on TCP, and stopped. */
  removeSocketLink(): void {
    const link = path.join(this.socketFolder, SOCKET);
    if (fs.lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink()) fs.unlinkSync(link);
  }

  /** Notes which process it is, for `abandon`. */
  remember(): void {
    const { pid } = this.readPidFile();
    if (pid !== undefined && pid !== this.lastSeen?.pid) this.lastSeen = { pid, signature: this.signature() };
  }

  /** For a folder that has been deleted, along with its lock and the file that names the process. */
  async abandon(): Promise<void> {
    const { pid = 0, signature = '' } = this.lastSeen ?? {};
    const isRunning = (): boolean => pid > 0 && commandLine(pid).includes(signature);
    // An immediate shutdown, since there is nowhere to write a checkpoint.
    if (isRunning()) signalTo(pid, 'SIGQUIT');
    while (isRunning()) await sleep(POLL_MS);
  }

  private clusterState(): number | undefined {
    try {
      return fs.readFileSync(this.folder.shortPath(path.join(this.folder.cluster, 'global/pg_control')))[STATE_OFFSET];
    } catch {
      return undefined;
    }
  }

  private start(
    installation: Installation,
    preloading: ServerSettings,
    stalePid: number | undefined,
    directPort: number | undefined,
  ): Program {
    const bin = installation.runnableBin();
    const user = serverUser();
    fs.rmSync(this.socketFolder, { recursive: true, force: true });
    fs.mkdirSync(this.socketFolder, { mode: 0o700 });
    // PostgreSQL names its socket after its port, and every command looks for the usual name.
    if ((directPort ?? PORT) !== PORT) fs.symlinkSync(`.s.PGSQL.${directPort}`, path.join(this.socketFolder, SOCKET));
    handOver(this.socketFolder, user);
    // A copy of the folder may have another owner or mode.
    fs.chmodSync(this.folder.cluster, 0o700);
    handOver(this.folder.cluster, user);
    if (stalePid === undefined) fs.rmSync(this.pidFile, { force: true });
    if (installation.major < CAN_FORBID_ALTER_SYSTEM)
      fs.rmSync(path.join(this.folder.cluster, 'postgresql.auto.conf'), { force: true });
    const values = {
      ...fixedSettings(installation.major),
      ...preloading,
      ...(isTemporary(this.folder) && NOT_DURABLE),
    };
    const settings = (home: string): string[] =>
      Object.entries({ ...values, ...(directPort !== undefined && directSettings(directPort, home)) }).flatMap(
        ([name, value]) => ['-c', `${name}=${value}`],
      );
    const program = new Program(this.folder, {
      bin,
      user,
      name: 'postgres',
      arguments: (home) => ['-c', this.signature(), '-D', path.join(home, 'data'), ...settings(home)],
      // Makes PostgreSQL pass over a stale process id that is in use again, while keeping its check for live backends.
      env: stalePid === undefined ? {} : { PG_GRANDPARENT_PID: String(stalePid) },
    });
    program.child.unref();
    return program;
  }

  /** Marks the command line of this folder's postmaster. It stays the same when the folder moves, but not in a copy. */
  private signature(): string {
    const { dev, ino } = fs.statSync(this.folder.shortPath(this.folder.home), { bigint: true });
    return `cluster_name=pgkit-${dev}-${ino}.`;
  }

  private isPostmaster(pid: number | undefined): boolean {
    return pid !== undefined && commandLine(pid).includes(this.signature());
  }

  private readPidFile(): { pid?: number; status?: string; tcpPort?: number } {
    try {
      const lines = fs.readFileSync(this.folder.shortPath(this.pidFile), 'utf8').split('\n');
      return {
        pid: /^[1-9]\d*$/.test(lines[0] ?? '') ? Number(lines[0]) : undefined,
        status: lines[7]?.trim(),
        tcpPort: lines[5] ? Number(lines[3]) : undefined,
      };
    } catch (error) {
      if (systemCode(error) === 'ENOENT') return {};
      throw error;
    }
  }
}

function signalTo(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if (systemCode(error) !== 'ESRCH')
      throw new PgkitError('engine', `cannot stop PostgreSQL (process ${pid})`, { cause: error });
  }
}

/** Empty for a process that has ended, even one that no parent has reaped. */
function commandLine(pid: number): string {
  if (process.platform !== 'linux') {
    return spawnSync('/bin/ps', ['-ww', '-o', 'command=', '-p', String(pid)], { encoding: 'utf8' }).stdout;
  }
  try {
    return fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8');
  } catch {
    return '';
  }
}
