import pg from 'pg';
import { medians, psql, report, seconds } from './measure.js';
import { withServer } from './serve.js';

const POINTS = 20_000;
const HERE = 'ST_MakePoint(13.4, 52.5)::geography';
const SEARCHES = {
  'within 5 km': `SELECT id FROM store WHERE ST_DWithin(at, ${HERE}, 5000)`,
  'the nearest ten by <->': `SELECT id FROM store ORDER BY at <-> ${HERE} LIMIT 10`,
  'the nearest ten by ST_Distance': `SELECT id FROM store ORDER BY ST_Distance(at, ${HERE}) LIMIT 10`,
  'in a box, by &&': 'SELECT id FROM store WHERE at && ST_MakeEnvelope(13.3, 52.4, 13.5, 52.6, 4326)',
  'in a polygon': 'SELECT id FROM store WHERE ST_Within(at::geometry, ST_MakeEnvelope(13.3, 52.4, 13.5, 52.6, 4326))',
};

/** What a store locator asks of the PostGIS stand-in. Each search scans the whole table, in one process. */
export function searchingPlaces(): Promise<void> {
  return withServer(async (url) => {
    await psql(url, '-c', 'CREATE EXTENSION postgis', '-c', 'CREATE TABLE store (id int, at geography(Point))');
    const client = new pg.Client(url);
    await client.connect();
    await client.query(`SET max_parallel_workers_per_gather = 0; SELECT setseed(0.5);
      INSERT INTO store SELECT n, ST_MakePoint(13 + random(), 52 + random()) FROM generate_series(1, ${POINTS}) n;
      CREATE INDEX ON store USING gist (at); ANALYZE store`);
    for (const [name, sql] of Object.entries(SEARCHES)) {
      const search = async () => {
        if ((await client.query(sql)).rowCount === 0) throw new Error(`nothing was found ${name}`);
      };
      const { taken } = await medians({ taken: () => seconds(search) });
      report(`PostGIS stand-in, ${POINTS} points, ${name}`, '', taken, { atMost: 1 }, ' s');
    }
    await client.end();
  });
}
