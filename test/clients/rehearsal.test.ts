import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import type { Rehearsal } from '../../lib/index.js';
import { newCluster } from '../support/database.js';
import { CLI } from '../support/processes.js';
import { clients, debianPackage, need, needPrisma } from '../support/requirements.js';
import { bin, python } from './commands.js';
import { copyProject, type Command } from './project.js';

const SQL = [
  'CREATE INDEX by_body ON note (body);',
  'ALTER TABLE note ALTER id TYPE bigint;',
  'ALTER TABLE note DROP embedding;',
  'GRANT SELECT ON note TO auditor;',
];

const DJANGO = `from django.db import migrations, models

class Migration(migrations.Migration):
    dependencies = [("notes", "0001_initial")]
    operations = [
        migrations.AddIndex("note", models.Index(fields=["body"], name="by_body")),
        migrations.AlterField("note", "id", models.BigIntegerField(primary_key=True, serialize=False)),
        migrations.RemoveField("note", "embedding"),
        migrations.RunSQL("${SQL[3]}"),
    ]
`;

interface Tool {
  name: string;
  need: (context: Parameters<typeof need>[0]) => void;
  migrate: Command;
  file: string;
  text: string;
}

const TOOLS: Tool[] = [
  {
    ...{ name: 'prisma', need: needPrisma, migrate: bin('prisma', 'migrate', 'deploy') },
    ...{ file: 'prisma/migrations/2_risky/migration.sql', text: SQL.join('\n') },
  },
  {
    ...{ name: 'drizzle', need: (context) => need(context, clients), migrate: bin('drizzle-kit', 'migrate') },
    ...{ file: 'migrations/0003_risky.sql', text: SQL.join('--> statement-breakpoint\n') },
  },
  {
    name: 'django',
    need: (context) => need(context, debianPackage('python3-django'), debianPackage('python3-psycopg2')),
    ...{ migrate: python('manage.py', 'migrate'), file: 'notes/migrations/0002_risky.py', text: DJANGO },
  },
];

test.for(TOOLS)('a rehearsal through $name', async ({ name, need, migrate, file, text }, context) => {
  need(context);
  const db = await newCluster();
  const project = copyProject([name], 'postgresql://replaced-by-run');
  const run = (...flags: string[]) =>
    project.launch([process.execPath, CLI, 'run', '--compat', 'permissive', ...db.flags, ...flags, '--', ...migrate])
      .finished;
  expect(await run()).toMatchObject({ status: 0 });
  await db.rows("INSERT INTO note VALUES (1, 'a', '[1,2,3]'), (2, 'b', NULL)");
  fs.mkdirSync(path.dirname(path.join(project.folder, file)), { recursive: true });
  fs.writeFileSync(path.join(project.folder, file), text);
  if (name === 'drizzle') {
    const journal = JSON.parse(project.read('migrations/meta/_journal.json'));
    journal.entries.push({
      ...journal.entries[2],
      idx: 3,
      when: Number(journal.entries[2].when) + 1,
      tag: '0003_risky',
    });
    fs.writeFileSync(path.join(project.folder, 'migrations/meta/_journal.json'), JSON.stringify(journal));
  }

  const { status, stdout, stderr } = await run('--rehearse', '--format', 'json', '--fail-on', 'data-loss');
  expect(status, stderr).toBe(4);
  const { statements, difference }: Rehearsal = JSON.parse(stdout);
  const [table, until] = ['public.note', 'transaction'];
  expect(statements).toMatchObject([
    {
      locks: [{ table, mode: 'SHARE', until }],
      scans: [{ table, rows: 2 }],
      saferForms: [expect.stringContaining('CONCURRENTLY')],
    },
    { locks: [{ table, mode: 'ACCESS EXCLUSIVE', until }], rewrites: [{ table, rows: 2 }] },
    { heldLocks: [{ table, mode: 'ACCESS EXCLUSIVE' }], losses: [{ table, column: 'embedding', rows: 1 }] },
    { adaptations: [{ kind: 'role', name: 'auditor' }] },
  ]);
  if (file.endsWith('.sql')) expect(statements).toMatchObject([1, 2, 3, 4].map((line) => ({ file, line })));
  expect(difference.objects).toContainEqual(expect.objectContaining({ action: 'dropped', name: 'embedding' }));
  expect(await db.value("SELECT count(embedding) FROM note WHERE to_regrole('auditor') IS NULL")).toBe('1');
});
