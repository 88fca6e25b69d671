import { doBlock, literal, supplyRole } from '../../compat/plpgsql.js';
import { checkDumpOptions } from '../../dump/check-options.js';
import type { DumpOptions } from '../../dump/dump-types.js';
import type { LiveDump } from '../../dump/pull/live-dump.js';
import { rollBackAndClose } from '../../engine/commit.js';
import type { Connection } from '../../engine/connection.js';
import { USER_ROLE } from '../../engine/embedded/roles.js';
import type { Engine } from '../../engine/engine.js';
import { openEngine } from '../../engine/open-engine.js';
import { throwIfAborted } from '../../errors.js';
import type { Source } from '../../input/source-type.js';
import { unreadable } from '../../input/source.js';
import { countNewlines } from '../../sql/bytes.js';
import type { Statement } from '../../sql/statement.js';
import type { ImportOptions } from '../import-types.js';
import type { CopyData } from '../send/copy-block.js';
import type { Tally } from '../tally.js';
import { blameSource, sourceOptions } from './pull-options.js';
import { identify, refuseSameDatabase, type Identity } from './same-database.js';

/** A live database, as the importer plays it. */
export interface PulledScript {
  source: Source;
  /** The rows of a COPY, if they do not follow it in the script. */
  rowsFor(copy: Statement): CopyData | undefined;
}

/** The source of an import that is a URL. Its dump is planned while the target starts. */
export class Pull {
  private readonly planning: Promise<LiveDump>;
  private readonly stopWatching: () => void;
  private isPlanned = false;

  private constructor(
    source: Engine,
    private readonly connection: Connection,
    private readonly identity: Identity,
    private readonly options: DumpOptions,
  ) {
    this.stopWatching = connection.abortOn(options.signal);
    this.planning = import('../../dump/pull/live-dump.js')
      .then(({ LiveDump }) => LiveDump.plan(source, connection, options))
      .finally(() => (this.isPlanned = true));
    // A failure is thrown by `into`.
    this.planning.catch(() => undefined);
  }

  static async connect(url: string, given: ImportOptions, opened?: Engine): Promise<Pull> {
    const options = sourceOptions(url, given);
    await checkDumpOptions(options);
    let connection: Connection | undefined;
    try {
      const source = opened ?? (await openEngine(options));
      connection = await source.connectOwn();
      return new Pull(source, connection, await identify(connection), options);
    } catch (error) {
      await connection?.close();
      throw blameSource(error);
    }
  }

  /** Throws, before the target is touched, if anything is wrong with the source or the options. */
  async into(target: Engine, tally: Tally): Promise<PulledScript> {
    const { identity } = this;
    await refuseSameDatabase(identity, target);
    const dump = await this.planning;
    tally.noteDumpedFrom(identity.major);
    return {
      source: { name: `the dump of ${identity.database}`, content: dump.script((names) => supplyRoles(names, target)) },
      rowsFor: (copy) => {
        const rows = dump.rowsFor(copy.bytes.toString());
        return rows && this.asCopyData(`the rows of ${rows.table}`, rows.chunks, tally);
      },
    };
  }

  async close(): Promise<void> {
    if (!this.isPlanned) await this.connection.abort();
    const dump = await this.planning.catch(() => undefined);
    await (dump ? dump.close() : rollBackAndClose(this.connection));
    this.stopWatching();
  }

  private asCopyData(name: string, chunks: AsyncIterator<Buffer, void>, tally: Tally): CopyData {
    return {
      isApart: true,
      begin: () => ({ file: name, line: 1 }),
      read: async () => {
        // An error of the source's must not pass for one of the target's, which could be mended or left out.
        const next = await chunks.next().catch((error: unknown) => {
          throwIfAborted(this.options.signal);
          throw unreadable(name, error);
        });
        if (next.done) return undefined;
        tally.countBytes(next.value.length);
        return { bytes: next.value, newlines: countNewlines(next.value) };
      },
    };
  }
}

/** As a repair would, so that the summary names the roles that were made. */
function supplyRoles(names: string[], target: Engine): string {
  const wanted = names.filter((name) => name !== USER_ROLE || target.kind !== 'embedded');
  return wanted.length === 0 ? '' : `${doBlock(wanted.map((name) => supplyRole(literal(name))).join(' '))};`;
}
