import type { ImportOptions } from '../import/import-types.js';
import type { Source } from '../input/source-type.js';
import type { ServerOptions } from '../server/server-types.js';
import type { Rehearsal, RehearsalOptions } from './rehearsal-types.js';

/** Does what `importDump` would on a throw-away branch of the database, and reports what PostgreSQL did. */
export async function rehearseImport(
  sources: Source | readonly Source[],
  options: ImportOptions & RehearsalOptions = {},
): Promise<Rehearsal> {
  return (await import('./rehearse-import.js')).rehearseSources([sources].flat(), options);
}

/** The same for whatever `work` sends to the URL of a server on the branch. The port defaults to a free one. */
export async function rehearse(
  work: (url: string) => Promise<unknown>,
  options: ServerOptions & RehearsalOptions = {},
): Promise<Rehearsal> {
  return (await import('./rehearse-clients.js')).rehearseClients(work, options);
}
