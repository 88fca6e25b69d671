import type { Adaptation } from '../../compat/compat-types.js';
import type { CatalogCaller, ClientIdentity, ServerEvent } from '../server-types.js';
import type { CatalogTables } from './catalog-tables.js';

const ADAPTATIONS_KEPT = 10_000;

type Adapted = Adaptation & { adapted_at: Date; user_name?: string; database?: string };

export interface OpenConnection extends ClientIdentity {
  pid: number;
  connectedAt: Date;
  applicationName: string | undefined;
  isTls: boolean;
}

/** What compat has done since the server started. */
export class AdaptationLog {
  readonly entries: Adapted[] = [];

  note(event: ServerEvent): void {
    const adapted_at = (): Date => new Date();
    if (event.kind === 'adapted')
      this.entries.push({
        ...event.adaptation,
        adapted_at: adapted_at(),
        user_name: event.user,
        database: event.database,
      });
    else if (event.kind === 'initialised')
      for (const adaptation of event.adaptations) this.entries.push({ ...adaptation, adapted_at: adapted_at() });
    if (this.entries.length > ADAPTATIONS_KEPT) this.entries.splice(0, this.entries.length - ADAPTATIONS_KEPT);
  }
}

/** A superuser sees every row, and anyone else those of their own login. */
export function registerBuiltIns(tables: CatalogTables, log: AdaptationLog, connections: () => OpenConnection[]): void {
  const isFor =
    (caller: CatalogCaller) =>
    (row: { user_name?: string }): boolean =>
      caller.isSuperuser || row.user_name === caller.user;
  const who = { user_name: 'text', database: 'text' };
  tables.register('pgkit.adaptations', {
    columns: {
      adapted_at: 'timestamptz',
      ...who,
      feature: 'text',
      action: 'text',
      kind: 'text',
      name: 'text',
      detail: 'text',
    },
    rows: (caller) => log.entries.filter(isFor(caller)),
  });
  tables.register('pgkit.connections', {
    columns: {
      pid: 'integer',
      ...who,
      address: 'text',
      application_name: 'text',
      tls: 'boolean',
      connected_at: 'timestamptz',
    },
    rows: (caller) =>
      connections()
        .map(({ pid, user, database, address, applicationName, isTls, connectedAt }) => ({
          ...{ pid, database, address },
          ...{ user_name: user, application_name: applicationName, tls: isTls, connected_at: connectedAt },
        }))
        .filter(isFor(caller)),
  });
}
