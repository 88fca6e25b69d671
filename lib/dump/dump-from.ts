import type { Connection } from '../engine/connection.js';
import { PgkitError } from '../errors.js';
import { readDatabase } from './catalog/read-database.js';
import { sequenceValues } from './catalog/relations.js';
import { Snapshot } from './catalog/snapshot.js';
import type { DumpOptions } from './dump-types.js';
import { settleGaps } from './gaps.js';
import { order } from './order.js';
import { select } from './select.js';
import { writeScript } from './write/script.js';

interface OwnOptions {
  /** There an extension may require others, insist on a schema, or have other members. */
  forAnotherEngine?: boolean;
}

/** All that can be found wrong is found before the first byte is written. */
export async function* dumpFrom(
  connection: Connection,
  options: DumpOptions & OwnOptions,
): AsyncGenerator<Buffer | string> {
  const snapshot = new Snapshot(connection);
  await snapshot.begin();
  const database = await readDatabase(snapshot, (warning) => options.onWarning?.(warning));
  const { objects: selected, needed } = select(database, options);
  const objects = settleGaps(selected, database.objects, options);

  for (const object of options.forAnotherEngine ? objects : []) {
    if (object.kind === 'extension') object.cascades = true;
    if (object.kind === 'member') object.mayBeMissing = true;
  }

  const filtered = objects
    .filter((object) => object.kind === 'data' && object.isFiltered)
    .map(({ identity }) => identity);
  if (filtered.length > 0) {
    throw new PgkitError('refused', `row-level security would hide rows of ${filtered.sort().join(', ')}`, {
      hint: 'dump as a role that bypasses it, or leave the rows out with --exclude-table-data',
    });
  }
  const sequences = new Map(
    objects.flatMap((object) => (object.kind === 'sequence-value' ? [[object.identity, object] as const] : [])),
  );
  for (const { name, state } of await snapshot.rows(sequenceValues([...sequences.keys()]))) {
    Object.assign(sequences.get(name) ?? {}, {
      value: /<last_value>(-?\d+)</.exec(state)?.[1],
      isCalled: state.includes('<is_called>true'),
    });
  }
  yield* writeScript(snapshot, order(objects, options.dataOnly ?? false), needed, options);
}
