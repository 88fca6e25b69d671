import { isSqlError } from '../errors.js';
import { quoteName } from '../sql/quote.js';
import { hasSqlState, SqlState } from '../sqlstate.js';
import type { Connection } from './connection.js';
import type { Engine } from './engine.js';

/** A template, and one with subscriptions. */
const UNDROPPABLE = [SqlState.wrongObjectType, SqlState.objectInUse];

/** Its slot belongs to the publisher, which must not be contacted. */
const DROP_SUBSCRIPTIONS = `SET TRANSACTION READ WRITE; DO $$ DECLARE name text; BEGIN
  FOR name IN
    SELECT subname FROM pg_catalog.pg_subscription s JOIN pg_catalog.pg_database d ON d.oid = subdbid
    WHERE datname = pg_catalog.current_database()
  LOOP
    EXECUTE pg_catalog.format('ALTER SUBSCRIPTION %I DISABLE', name);
    EXECUTE pg_catalog.format('ALTER SUBSCRIPTION %I SET (slot_name = NONE)', name);
    EXECUTE pg_catalog.format('DROP SUBSCRIPTION %I', name);
  END LOOP;
END $$`;

/** Drops a database whatever a script has done to it. `beside` is a session in another. */
export async function dropDatabase(engine: Engine, beside: Connection, database: string): Promise<void> {
  const drop = `DROP DATABASE IF EXISTS ${quoteName(database)} WITH (FORCE)`;
  try {
    return await beside.runAlone(drop);
  } catch (error) {
    if (!isSqlError(error) || !hasSqlState(error, ...UNDROPPABLE)) throw error;
  }
  await beside.run(`ALTER DATABASE ${quoteName(database)} IS_TEMPLATE false ALLOW_CONNECTIONS true`);
  const inside = await engine.connectInPassing(database);
  await inside.run(DROP_SUBSCRIPTIONS).finally(() => inside.close());
  await beside.runAlone(drop);
}
