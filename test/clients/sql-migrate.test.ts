import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { tempFolder } from '../support/folders.js';
import { start } from '../support/processes.js';
import { debianPackage, need } from '../support/requirements.js';
import { pgkitServe } from './serve-command.js';

test('sql-migrate and pgkit each go on where the other stopped', async (context) => {
  need(context, debianPackage('sql-migrate'));
  const { url, db } = await pgkitServe();
  const datasource = Object.assign(new URL(url), { search: 'sslmode=disable' }).href;
  const cwd = tempFolder({
    'dbconfig.yml': `development: { dialect: postgres, datasource: "${datasource}" }`,
    'migrations/9_a.sql': '-- +migrate Up\nCREATE TABLE a ();\n-- +migrate Down\nDROP TABLE a;\n',
  });
  const up = async (): Promise<string> => {
    const { stdout, stderr } = await start('sql-migrate', ['up'], { cwd, input: '' }).finished;
    return stdout + stderr;
  };
  expect((await importDump(cwd, db.target)).migrations).toEqual(['9_a.sql']);
  expect(await up()).toContain('Applied 0 migrations');
  fs.writeFileSync(path.join(cwd, 'migrations/10_b.sql'), '-- +migrate Up\nCREATE TABLE b ();\n');
  expect(await up()).toContain('Applied 1 migration');
  expect((await importDump(cwd, db.target)).migrations).toEqual([]);
});
