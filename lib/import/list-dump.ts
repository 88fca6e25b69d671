import { PgkitError } from '../errors.js';
import type { Source } from '../input/source-type.js';
import { isFromStdin } from '../sql/copy-statement.js';
import { describe } from '../sql/description/describe.js';
import { isInsert } from '../sql/prefilters.js';
import { ScriptReader, type ReaderOptions } from './script/script-reader.js';

const HEADING = /^ (?:Data for )?Name: (.*); Type: ([^;]+); Schema: (.*)/s;
const OWNER = '; Owner: ';

export interface ListedEntry {
  type: string;
  schema: string;
  name: string;
  owner: string;
}

/** The contents of a dump, going by the heading that pg_dump gives each entry. */
export async function* listDump(
  source: Source,
  options: Pick<ReaderOptions, 'signal' | 'onWarning'>,
): AsyncGenerator<ListedEntry, void> {
  const reader = new ScriptReader(source, { ...options, variables: new Map(), withoutData: true });
  const { splitter } = reader;
  let isEmpty = true;
  try {
    while (await reader.fill()) {
      for (let item = splitter.next(); item; item = splitter.next()) {
        if (item.kind === 'unfinished') throw reader.unfinished(item);
        const description = item.kind === 'statement' && !isInsert(item) ? describe(item) : undefined;
        if (description?.kind === 'copy' && isFromStdin(description)) splitter.beginCopyData();
        const entry = item.kind === 'comment' ? readHeading(item.text) : undefined;
        if (!entry) continue;
        isEmpty = false;
        yield entry;
      }
    }
  } finally {
    reader.close();
  }
  if (isEmpty)
    throw new PgkitError('input', `${reader.file} has no entries of pg_dump to list`, {
      hint: 'the list goes by the comment that pg_dump puts above each entry, which other scripts lack',
    });
}

function readHeading(comment: string): ListedEntry | undefined {
  const ownerAt = comment.lastIndexOf(OWNER);
  const [, name = '', type, schema = ''] = HEADING.exec(comment.slice(0, Math.max(0, ownerAt))) ?? [];
  const [owner = ''] = comment.slice(ownerAt + OWNER.length).split(';', 1);
  return type === undefined ? undefined : { type, schema, name, owner };
}
