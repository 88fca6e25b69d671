import { expect, test } from 'vitest';
import { loadCommands } from '../../cli/load-commands.js';
import { newDatabase, uniqueName } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { CLI, pgkit, succeed } from '../support/processes.js';
import { newProject } from '../support/project.js';
import { linux, need, tool } from '../support/requirements.js';

test.for([
  [['improt'], 'did you mean pgkit import?'],
  [['psql'], 'did you mean pgkit shell?'],
  [['xyzzy'], 'see pgkit --help'],
  [['import', '--repalce', 'a.sql'], 'did you mean --replace?'],
  [['import', '--no-onwer', 'a.sql'], 'did you mean --no-owner?'],
  [['dump', '--output', 'a.sql'], 'did you mean --out?'],
  [['dump', '--frobnicate'], 'see pgkit dump --help'],
] as const)('%j gets the hint "%s"', async ([args, hint]) => {
  expect(await pgkit([...args], { cwd: tempFolder() })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(`hint: ${hint}\n`),
  });
});

test('a misspelt key of pgkit.yaml gets a suggestion', async () => {
  const { stderr } = await pgkit(['status'], { cwd: tempFolder({ 'pgkit.yaml': 'serve: { prot: 1 }' }) });
  expect(stderr).toContain('serve.prot in pgkit.yaml is not a setting: did you mean port?');
});

test('every help text has whole words, the values of its options, and examples', async () => {
  for (const { name, options, examples } of await loadCommands()) {
    const { stdout } = await pgkit([name, '--help']);
    const flowing = stdout.replace(/\s+/g, ' ');
    for (const [flag, { type, describe, isFileOnly }] of Object.entries(options)) {
      if (type === 'structure' || isFileOnly) continue;
      expect(flowing).toContain(`${type === 'boolean' ? flag : '>'} ${describe}`);
      if (type !== 'boolean') expect(flowing).toContain(`--${flag} <`);
    }
    expect(stdout).toContain(`\n  ${examples[0]![0]}\n`);
    expect(stdout.split('\n').filter((line) => line.length > 100)).toEqual([]);
  }
});

test('help fits a narrow terminal', async (context) => {
  need(context, linux, tool('script'));
  const screen = await succeed('script', ['-qec', 'stty cols 60; "$NODE" "$CLI" serve --help', '/dev/null'], {
    env: { NODE: process.execPath, CLI },
  });
  expect(
    Math.max(
      ...screen
        .split('Examples:')[0]!
        .split('\r\n')
        .map((line) => line.length),
    ),
  ).toBe(60);
});

const COMPLETERS = {
  bash: 'eval "$SCRIPT"; COMP_WORDS=($LINE); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _pgkit; echo "${COMPREPLY[@]}"',
  zsh:
    'eval "$SCRIPT"; emulate sh; COMP_WORDS=($LINE);' +
    ' COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _pgkit; echo "${COMPREPLY[@]}"',
  fish: 'echo $SCRIPT | source; function pgkit; end; echo (complete -C $LINE | cut -f 1)',
};

test.for(Object.entries(COMPLETERS))('%s completes commands, flags and values', async ([shell, completer], context) => {
  need(context, tool(shell));
  const cwd = tempFolder();
  const SCRIPT = (await pgkit(['completion', shell])).stdout;
  const lines = {
    'pgkit sn': 'snapshot',
    'pgkit snapshot re': 'restore',
    'pgkit import --rep': '--replace --report',
    'pgkit start --compat pe': 'permissive',
  };
  for (const [LINE, offered] of Object.entries(lines))
    expect(await succeed(shell, ['-c', completer], { cwd, env: { SCRIPT, LINE, HOME: cwd } })).toBe(`${offered}\n`);
});

test("run names what permissive would have repaired, and the client gets PostgreSQL's own error", async () => {
  const script = `const client = new (require(process.argv[1]).Client)();
    (async () => {
      await client.connect();
      for (const query of JSON.parse(process.argv[2]))
        await client.query(query).catch((e) => console.log(e.code, e.hint ?? ''));
      await client.end();
    })()`;
  const queries = [
    'CREATE TABLE t (); GRANT SELECT ON t TO ann',
    { text: 'CREATE EXTENSION vector', name: 'prepared' },
    '\\restrict abc\nSELECT 1',
    "SELECT has_schema_privilege('bob', 'public', 'usage')",
    'GRANT USAGE ON TYPE nothing TO postgres',
    'CREATE EXTENSION pgcrpyto',
  ];
  const driver = new URL('../../node_modules/pg', import.meta.url).pathname;
  const { stdout, stderr } = await newProject().pgkit([
    'run',
    '--memory',
    '--',
    process.execPath,
    '-e',
    script,
    driver,
    JSON.stringify(queries),
  ]);
  expect(stdout.match(/^\w+/gm)).toEqual(['42704', '0A000', '42601', '42704', '42704', '0A000']);
  expect(stdout).not.toContain('permissive');
  expect(stderr.match(/ warning: .*would repair this/g)).toHaveLength(3);
  expect(stderr.slice(stderr.indexOf('pgkit run'))).toBe(
    'pgkit run --compat permissive would have repaired these errors:\n' +
      '  role "ann" does not exist\n  extension "vector" is not available\n  syntax error at or near "\\"\n',
  );
});

test('query reads a file, prints an expanded view, and takes a preset only from its own settings', async () => {
  const [db, role] = [await newDatabase(), uniqueName('role')];
  const project = newProject({
    'pgkit.yaml': 'silently-accept: grant',
    'a.sql': `GRANT USAGE ON SCHEMA public TO ${role};\nSELECT 1 AS one, 2 AS second`,
    'b.sql': '\nSELECT nope',
  });
  const query = (...args: string[]) => project.pgkit(['query', ...db.flags, ...args]);
  expect((await query('-f', 'a.sql')).stderr).toContain('hint: --compat permissive would repair this');
  expect(await query('-f', 'a.sql', '-x', '--compat', 'permissive')).toMatchObject({
    stdout: expect.stringMatching(/^GRANT\n-\[ RECORD 1 \]-+\none {4}\| 1\nsecond \| 2\n/),
    stderr: expect.stringContaining(`created 1 role: ${role}`),
  });
  expect((await query('-f', 'b.sql')).stderr).toContain('at b.sql:2');
  expect([(await query('-f', 'a.sql', 'SELECT')).status, (await query()).status]).toEqual([2, 2]);
});
