// Every documented feature of the testing entry, for a runner to call. runners.test.ts writes the inputs.
/* global AbortSignal */
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');

/** @param {typeof import('pgkit-toolkit/testing')} testing */
module.exports = ({ createTemplate, forkDatabase }) => ({
  async 'imports dumps, compressed dumps, streams and migrations'() {
    const warnings = [];
    const template = await createTemplate({
      init: [
        'migrations',
        ...['gz', 'bz2', 'xz', 'zst', 'zip', 'tar'].map((ending) => `insert.${ending}`),
        { name: 'stream', content: fs.createReadStream('insert.gz') },
        { name: 'bytes', content: [Uint8Array.from(fs.readFileSync('insert.gz'))] },
        { name: 'text', content: ["DO $$ BEGIN RAISE WARNING 'careful'; END $$;"] },
        'bookshop.sql',
      ],
      onWarning: ({ message }) => warnings.push(message),
    });
    const fork = await template.fork();
    const { rows } = await fork.query("SELECT count(*)::int, (SELECT title FROM book WHERE title ~ '^Kok') FROM t");
    assert.deepEqual(rows, [{ count: 8, title: 'Kokoro' }]);
    assert.match(warnings.join(), /careful/);
    await template.close();
  },

  async 'forks what setUp made under a preset of its own'() {
    const template = await createTemplate({
      compat: './preset.yaml',
      reject: ['revoke'],
      async setUp({ query, url }) {
        await query('CREATE EXTENSION vector; CREATE TABLE note (id int, at timestamptz, data jsonb, v vector(2))');
        await query('CREATE POLICY own ON note TO app USING (true); GRANT SELECT ON note TO reader');
        assert.deepEqual((await query('SELECT 1 AS n')).rows, [{ n: 1 }]);
        execFileSync('node_modules/.bin/pgkit', ['query', '--url', url, 'INSERT INTO note VALUES (1)']);
      },
    });
    const [one, other] = [await template.fork(), await forkDatabase(template.id)];
    const row = { at: new Date(0), data: { tags: ['a'] } };
    const changed = await one.query('UPDATE note SET at = $1, data = $2 RETURNING at, data', [row.at, row.data]);
    assert.deepEqual(changed, { rows: [row], rowCount: 1, command: 'UPDATE' });
    assert.deepEqual((await other.query('SELECT id, at FROM note')).rows, [{ id: 1, at: null }]);
    await assert.rejects(other.query('REVOKE SELECT ON note FROM reader'), ({ server }) => server.code === '0A000');
    await one[Symbol.asyncDispose]();
    await assert.rejects(one.query('SELECT'), { code: 'connection' });
    await template[Symbol.asyncDispose]();
    await assert.rejects(template.fork(), { code: 'usage' });
  },

  async "fails with pgkit's errors"() {
    const error = await createTemplate({ init: [{ name: 'bad.sql', content: ['\nSELECT 1/0;'] }] }).catch((e) => e);
    assert.ok(error instanceof Error);
    const { name, message, code, server, location } = error;
    assert.deepEqual(
      [name, message, code, server.code, location.line],
      ['PgkitError', 'division by zero', 'sql', '22012', 2],
    );
    await assert.rejects(createTemplate({ init: ['absent.sql'] }), /there is no such file/);
    await assert.rejects(createTemplate({ setUp: () => execFileSync('./absent') }), { code: 'ENOENT' });
    await assert.rejects(createTemplate({ signal: AbortSignal.abort() }), { code: 'aborted' });
  },
});
