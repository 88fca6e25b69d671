import fs from 'node:fs';
import path from 'node:path';
import { openEngine } from '../../lib/engine/open-engine.js';
import { freshFolder, medians, pgkit, report, scratch, seconds } from './measure.js';

const [ROWS, DIMENSIONS] = [20_000, 1536];

/** Searches in a running engine, each for a stored vector, which has to come first. */
export async function searchingVectors(): Promise<void> {
  const dataDir = freshFolder();
  const engine = await openEngine({ dataDir });
  try {
    const script = path.join(scratch, 'vectors.sql');
    fs.writeFileSync(
      script,
      `CREATE EXTENSION vector; CREATE TABLE passage (id int PRIMARY KEY, embedding vector(${DIMENSIONS}));
       INSERT INTO passage SELECT id, ARRAY(SELECT random() - 0.5 + 0 * id FROM generate_series(1, ${DIMENSIONS}))
       FROM generate_series(1, ${ROWS}) id; CHECKPOINT;`,
    );
    await pgkit('import', '--data-dir', dataDir, script);
    const session = await engine.connect();
    const [wanted] = await session.rows<{ text: string }>('SELECT embedding::text AS text FROM passage WHERE id = 777');
    const search = (operator: string) => () =>
      seconds(async () => {
        const sql = `SELECT id FROM passage ORDER BY embedding ${operator} $1 LIMIT 10`;
        const [nearest] = await session.rows<{ id: number }>(sql, [wanted!.text]);
        if (nearest?.id !== 777) throw new Error(`${operator} has found another row`);
      });
    const times = await medians({ l2: search('<->'), cosine: search('<=>'), inner: search('<#>') }, 5);
    await session.close();
    for (const [measure, time] of Object.entries(times))
      report(`the nearest 10 of ${ROWS} vectors, ${measure}`, '', time, { atMost: 1 }, ' s');
  } finally {
    await engine.close();
  }
}
