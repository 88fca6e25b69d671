import js from '@eslint/js';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import redos from 'eslint-plugin-redos';
import regexp from 'eslint-plugin-regexp';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** Imports point one way: each folder of lib/ is barred from the layers above it. */
const commands = ['import', 'query', 'server', 'dump', 'load'];
const layersAbove = {
  sql: [...commands, 'compat', 'templater', 'engine', 'wire'],
  wire: [...commands, 'compat', 'templater', 'engine', 'sql'],
  engine: [...commands, 'compat', 'templater'],
  templater: [...commands, 'compat'],
  compat: [...commands, 'templater'],
};

const glance = {
  group: ['**/sql/glance.js'],
  message: 'A pattern also matches strings and comments. Ask describe(), after a test of sql/prefilters.js if need be.',
};

const runTimePattern = {
  selector: ':matches(NewExpression, CallExpression)[callee.name="RegExp"]',
  message: 'The linter cannot check a pattern that is built at run time. Write it out, or say why it is linear.',
};

/** Only the classes that exist, so that an OID such as '16384' is not taken for one. */
const SQLSTATE = '(?:[02-5][0-9A-Z]|10|72|F0|HV|P0|PK|XX)[0-9P][0-9][0-9A-Z]';
const sqlStateLiteral = {
  selector: [
    `Literal[value=/^${SQLSTATE}$|'${SQLSTATE}'/]`,
    `TemplateElement[value.raw=/^${SQLSTATE}$|'${SQLSTATE}'/]`,
    `Literal[regex.pattern=/(?:^|[|(:^])${SQLSTATE}(?:$|[|)$])/]`,
    'CallExpression[callee.name="hasSqlState"] > Literal',
  ].join(', '),
  message: 'Name the SQLSTATE in lib/sqlstate.ts, and import it from there.',
};

/** Takes any text for an empty program, so that a rule about lines can check a file that is not JavaScript. */
const plainText = {
  meta: { name: 'plain-text' },
  parse() {
    const start = { line: 1, column: 0 };
    return { type: 'Program', body: [], tokens: [], comments: [], range: [0, 0], loc: { start, end: start } };
  },
};

export default defineConfig(
  { ignores: ['dist/'] },
  js.configs.recommended,
  // Prettier leaves strings, comments and patterns as long as they are.
  { rules: { 'max-len': ['error', 120] } },
  {
    files: ['{templates,test}/**/*.sql', 'presets/*.yaml'],
    ignores: ['test/cases/**', 'test/dump/cases/**'],
    languageOptions: { parser: plainText },
  },
  {
    files: ['cli/**/*.{ts,cts}', 'lib/**/*.ts', 'test/**/*.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': 'off',
    },
  },
  {
    files: ['test/clients/projects/**/*.{js,mjs,cjs}'],
    languageOptions: { globals: { console: 'readonly', process: 'readonly' } },
  },
  { files: ['*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['cli/**/*.{ts,cts}', 'lib/**/*.ts'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    // Time has to grow in proportion to the input. The first two rules explain a fault best; recheck finds more.
    files: ['cli/**/*.{ts,cts}', 'lib/**/*.ts'],
    plugins: { regexp, redos },
    rules: {
      'regexp/no-super-linear-backtracking': ['error', { report: 'potential' }],
      'regexp/no-super-linear-move': ['error', { report: 'potential', ignorePartial: false }],
      'redos/no-vulnerable': ['error', { cache: { strategy: 'aggressive' } }],
      'no-restricted-syntax': ['error', runTimePattern, sqlStateLiteral],
    },
  },
  { files: ['lib/sqlstate.ts'], rules: { 'no-restricted-syntax': ['error', runTimePattern] } },
  {
    files: ['cli/**/*.{ts,cts}', 'lib/**/*.ts', 'test/**/*.ts'],
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts', '.cts'],
      // An import names the .js file that the compiler will write.
      'import-x/resolver-next': [createNodeResolver({ extensionAlias: { '.js': ['.ts', '.js'], '.cjs': ['.cts'] } })],
    },
    rules: { 'import-x/no-cycle': ['error', { includeTypes: true, ignoreExternal: true }] },
  },
  {
    files: ['lib/**/*.ts'],
    rules: {
      'no-control-regex': 'off',
      'no-console': 'error',
      'no-restricted-properties': [
        'error',
        ...['exit', 'stdout', 'stderr'].map((property) => ({ object: 'process', property })),
      ],
    },
  },
  {
    files: ['cli/**/*.{ts,cts}', 'lib/**/*.ts'],
    ignores: ['lib/sql/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: [glance] }] },
  },
  Object.entries(layersAbove).map(([folder, above]) => ({
    files: [`lib/${folder}/**/*.ts`],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ group: above.map((layer) => `../${layer}/*`) }, glance] }],
    },
  })),
  {
    // Tests need no annotations, so their values are often `any`.
    files: ['test/**/*.ts'],
    rules: Object.fromEntries(
      ['argument', 'assignment', 'call', 'member-access', 'return']
        .map((use) => `no-unsafe-${use}`)
        .concat('no-non-null-assertion', 'restrict-template-expressions')
        .map((rule) => [`@typescript-eslint/${rule}`, 'off']),
    ),
  },
);
