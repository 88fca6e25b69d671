import fs from 'node:fs';
import os from 'node:os';
import { corpus, debianPackage, systemServer, tool } from '../support/requirements.js';
import { startStockServer } from '../support/stock-server.js';
import { comparing } from './diff.js';
import { dumping } from './dump.js';
import { forking } from './forks.js';
import { growth } from './growth.js';
import { keepingHistory } from './history.js';
import { importing } from './import.js';
import { awkwardInserts, insertShapes } from './insert-shapes.js';
import { loadingCsv } from './load.js';
import { manyTables } from './many-tables.js';
import { RUNS, scratch } from './measure.js';
import { pagilaInserts } from './pagila.js';
import { searchingPlaces } from './postgis.js';
import { pulling } from './pull.js';
import { readerGrowth } from './readers.js';
import { serving } from './serve.js';
import { restoring } from './snapshots.js';
import { startUp } from './start-up.js';
import { searchingVectors } from './vectors.js';

const BENCHMARKS = {
  import: importing,
  shapes: insertShapes,
  awkward: awkwardInserts,
  pagila: pagilaInserts,
  dump: dumping,
  pull: pulling,
  tables: manyTables,
  load: loadingCsv,
  serve: serving,
  start: startUp,
  forks: forking,
  snapshot: restoring,
  diff: comparing,
  history: keepingHistory,
  vector: searchingVectors,
  postgis: searchingPlaces,
  growth,
  readers: readerGrowth,
};

const chosen = process.argv.slice(2);
try {
  const missing = [corpus, systemServer, tool('psql'), tool('pg_dump'), debianPackage('pgbouncer')].filter(
    (requirement) => !requirement.met(),
  );
  if (missing.length > 0) throw new Error(`the benchmark needs ${missing.map(({ name }) => name).join(', ')}`);
  if (!chosen.every((name) => name in BENCHMARKS))
    throw new Error(`the benchmarks are ${Object.keys(BENCHMARKS).join(', ')}`);
  console.log(
    `${os.availableParallelism()} cores (${os.cpus()[0]?.model}), Node ${process.version}, medians of ${RUNS} runs`,
  );
  for (const [name, benchmark] of Object.entries(BENCHMARKS)) {
    if (chosen.length > 0 && !chosen.includes(name)) continue;
    const stock = await startStockServer();
    await benchmark(stock).finally(() => stock.stop());
  }
} finally {
  fs.rmSync(scratch, { recursive: true, force: true });
}
