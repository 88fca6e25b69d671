import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { tempFolder } from './folders.js';

export type Files = Record<string, string>;

export function projectOf(files: Files, root = tempFolder()): string {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), content);
  }
  return root;
}

/** The files that graphile-migrate makes of these bodies. */
export function committed(...bodies: string[]): Files {
  let previous = '';
  const files = bodies.map((body, index) => {
    const signed = `${previous}\n${body}\n`.trimStart();
    const hash = `sha1:${createHash('sha1').update(signed).digest('hex')}`;
    const text = `--! Previous: ${previous || '-'}\n--! Hash: ${hash}\n\n${body}\n`;
    previous = hash;
    return [`migrations/committed/00000${index + 1}-step.sql`, text] as const;
  });
  return Object.fromEntries(files);
}

/** With a tag, a reworked change, dependencies, and all else that goes into an ID. It leaves 1 and 2 in t. */
export const SQITCH: Files = {
  'sqitch.conf': '[core]\n  engine = pg\n  top_dir = db # here\n[deploy "variables"]\n  first = "1"\n',
  'db/sqitch.plan': `%syntax-version=1.0.0
%project=shop
%uri=https://Example.com

tables/t 2024-01-01T00:00:00Z Zoë  Ng <z@example.com> # Two\\nlines, # and a hash
# A comment.
fill [tables/t !other:gone] 2024-01-02T00:00:00Z Zoë Ng <z@example.com>
@v1 2024-01-03T00:00:00Z Zoë Ng <z@example.com> # First

+fill [shop:fill@v1 @v1] 2024-01-04T00:00:00Z Zoë Ng <z@example.com> # Again
`,
  'db/deploy/tables/t.sql': 'BEGIN;\nCREATE TABLE t (a int);\nCOMMIT;\nCREATE INDEX CONCURRENTLY ON t (a);\n',
  'db/deploy/fill@v1.sql': 'INSERT INTO t VALUES (:first);\n',
  'db/deploy/fill.sql': '\\set second 2\nINSERT INTO t VALUES (:second);\n',
  'db/revert/tables/t.sql': 'DROP TABLE t;\n',
  'db/revert/fill@v1.sql': 'DELETE FROM t;\n',
  'db/revert/fill.sql': 'DELETE FROM t WHERE a = 2;\n',
};
