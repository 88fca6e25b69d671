import fs from 'node:fs';
import path from 'node:path';
import type { RehearsedStatement } from '../../lib/rehearse/rehearsal-types.js';

const MAX_ENTRIES = 20_000;
const MAX_FILE_BYTES = 1024 * 1024;
const NOT_SOURCES = /^(?:\..*|node_modules|dist|build|target|vendor|venv)$/;

/** An ORM does not say where its SQL is from. A statement that stands in one place under `folder` gets that place. */
export function placeStatements(statements: RehearsedStatement[], folder: string): void {
  const files = statements.length > 0 ? sqlFiles(folder) : [];
  for (const statement of statements) {
    const sql = statement.sql.replace(/ \.\.\.$/, '');
    const places = files.flatMap(({ file, text }) =>
      startsOf(sql, text, sql === statement.sql).map((start) => ({ file, text, start })),
    );
    const [place, another] = places;
    if (!place || another) continue;
    Object.assign(statement, { file: place.file, line: place.text.slice(0, place.start).split('\n').length });
  }
}

function startsOf(sql: string, text: string, isWhole: boolean): number[] {
  const starts: number[] = [];
  for (let start = sql === '' ? -1 : text.indexOf(sql); start >= 0; start = text.indexOf(sql, start + sql.length)) {
    const next = text.slice(start + sql.length, start + sql.length + 200).trimStart();
    if (!isWhole || next === '' || next.startsWith(';')) starts.push(start);
  }
  return starts;
}

function sqlFiles(root: string): { file: string; text: string }[] {
  const files: { file: string; text: string }[] = [];
  const folders = [root];
  let seen = 0;
  for (const folder of folders) {
    try {
      for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
        if (++seen > MAX_ENTRIES) return files;
        const file = path.join(folder, entry.name);
        if (entry.isDirectory() && !NOT_SOURCES.test(entry.name)) folders.push(file);
        if (entry.isFile() && file.endsWith('.sql') && fs.statSync(file).size <= MAX_FILE_BYTES)
          files.push({ file, text: fs.readFileSync(file, 'utf8') });
      }
    } catch {
      // What cannot be read has no statement to offer.
    }
  }
  return files;
}
