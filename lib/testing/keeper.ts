import { once } from 'node:events';
import path from 'node:path';
import { Worker } from 'node:worker_threads';
import { messageOf, PgkitError } from '../errors.js';
import { packageRoot } from '../package-root.js';
import { urlIn, type KeeperOptions, type KeeperReply, type KeeperRequest } from './keeper-protocol.js';

const PROGRAM = path.join(packageRoot, 'dist/lib/testing/keeper-thread.js');

/** The owner's end of the keeper thread. Left alone, it does not keep the process alive. */
export class Keeper {
  /** The URL of the database that is to become the template. */
  readonly started: Promise<string>;
  private readonly thread: Worker;
  private readonly ended: Promise<unknown>;

  constructor(options: KeeperOptions) {
    // A test runner's flags and loaders are not for this thread.
    this.thread = new Worker(PROGRAM, { workerData: options, execArgv: [] });
    this.ended = new Promise((resolve) => this.thread.on('exit', resolve).on('error', resolve));
    this.started = this.reply();
  }

  async seal(): Promise<void> {
    this.ask('seal');
    await this.reply();
  }

  async close(): Promise<void> {
    this.ask('close');
    await this.ended;
  }

  private ask(request: KeeperRequest): void {
    this.thread.ref();
    this.thread.postMessage(request);
  }

  private async reply(): Promise<string> {
    const [reply] = (await once(this.thread, 'message').catch((error: unknown) => {
      throw new PgkitError('engine', "the template's server did not start", { detail: messageOf(error), cause: error });
    })) as [KeeperReply];
    this.thread.unref();
    return urlIn(reply);
  }
}
