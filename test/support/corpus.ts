import fs from 'node:fs';
import path from 'node:path';
import type { TargetOptions } from '../../lib/index.js';
import { rowsOf } from './database.js';
import { CORPUS } from './requirements.js';

export function corpusItem(name: string): {
  files: string[];
  database: string;
  tables: number;
  rows: number;
  digest?: string;
} {
  const item = JSON.parse(fs.readFileSync(path.join(CORPUS, 'corpus.json'), 'utf8')).find(
    (entry) => entry.name === name,
  );
  return { ...item, files: item.files.map((file) => path.join(CORPUS, name, file)) };
}

export async function fingerprint(target: TargetOptions) {
  const [tables, rows, digest] = (await rowsOf(fs.readFileSync(path.join(CORPUS, 'digest.sql'), 'utf8'), target))[0]!;
  return { tables: Number(tables), rows: Number(rows), digest };
}
