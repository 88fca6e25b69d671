import { withoutRepairFrames } from '../../lib/compat/explain-error.js';
import { matcher } from '../../lib/dump/patterns.js';
import { listDump } from '../../lib/import/list-dump.js';
import { readConnect } from '../../lib/import/script/connect-command.js';
import { recogniseNonScript } from '../../lib/input/foreign-formats.js';
import { leadingComments } from '../../lib/input/leading-comments.js';
import { columnNames } from '../../lib/load/names.js';
import { readValue } from '../../lib/load/spellings.js';
import { logStatement } from '../../lib/server/relay/statement-log.js';
import { describe } from '../../lib/sql/description/describe.js';
import { maskPasswords } from '../../lib/sql/mask-passwords.js';
import { dollarQuote } from '../../lib/sql/quote.js';
import { tokenize, unescape } from '../../lib/sql/tokens.js';
import { encode, Frontend } from '../../lib/wire/messages.js';
import { mockVerifier, parseVerifier, SCRAM, ScramExchange } from '../../lib/wire/scram.js';
import { decodeStartup, encodeStartup } from '../../lib/wire/startup.js';
import { customArchive } from './archives.js';
import { chunked, csv, decode, frames, outcome, script, split, unpacked } from './readers.js';
import { lines, sql } from './sql-text.js';

export interface RepetitiveInput {
  name: string;
  /**
   * How often the unit is repeated: so often that a reader that looked at it again for each would take minutes or more.
   */
  count: number;
  read: (count: number) => unknown;
  expected: unknown;
}

const input = (name: string, count: number, read: RepetitiveInput['read'], expected: unknown) => ({
  name,
  count,
  read: (times: number) => outcome(() => read(times)),
  expected,
});

/** The kinds of item in a script that comes in very small chunks. */
const kindsIn = (text: string) => [...new Set(split(chunked(text, 32)).map(({ kind }) => kind))].join();
const inScript = (name: string, before: string, unit: string, after: string, expected = 'statement') =>
  input(`splitter, ${name}`, 2e6 / unit.length, (n) => kindsIn(before + unit.repeat(n) + after), expected);

const LZ4_HEAD = '04224d18407000';
const lz4Length = async (hex: string) => (await unpacked(chunked(Buffer.from(hex, 'hex')))).length;
const widthsIn = async (text: string) => (await csv(chunked(text), { delimiter: ',', header: true })).widths;

async function countListed(text: string) {
  const types = [];
  for await (const { type } of listDump({ name: 'dump', content: [text] }, { signal: undefined, onWarning() {} }))
    types.push(type);
  return types.length;
}

/** One unit over and over, for each place where a reader could go back over what it has read. */
export const REPETITIVE_INPUTS: RepetitiveInput[] = [
  input('sniffing, a ruler', 4000, (n) => recogniseNonScript(Buffer.from(`${'-'.repeat(n)}\nUSE [a]`))?.kind, 'sql'),
  input('sniffing, comments', 1e5, (n) => leadingComments(`${'-- -\n#  \n/**/'.repeat(n)}x`).rest, 'x'),
  input(
    'decoder, one line of Windows-1252',
    4e6,
    async (n) => (await decode(chunked(Buffer.alloc(n, 0xe9), 256))).length / n,
    2,
  ),

  inScript('a word', 'SELECT ', 'a', ';'),
  inScript('a string', "SELECT '", "''", "';"),
  inScript('continued strings', "SELECT E''", "\n''", ';'),
  inScript('nested comments', 'SELECT ', '/*', '', 'unfinished'),
  inScript('a line comment', '', '-', '\n', 'comment'),
  inScript('a dollar tag', 'SELECT $', 'a', ';'),
  inScript('a variable', 'SELECT :', 'a', ';'),
  inScript('tags that do not close', 'SELECT $aa$', '$a', '$aa$;'),
  inScript('a line of DELIMITER words', '', 'delimiter;', ' x\n'),
  inScript('space after DELIMITER', 'DELIMITER', ' ', '//\n', 'delimiter'),
  inScript('the start of a delimiter', 'DELIMITER //////!\nSELECT ', '/', ';', 'delimiter,statement'),
  inScript('a row of COPY', 'COPY t FROM stdin;\n', '\\\\', '\n\\.\n', 'statement,copy-data,copy-end'),
  inScript('space after COPY', 'COPY t FROM stdin; --', ' ', '\rx\n\\.\n', 'statement,copy-end,comment'),
  input(
    'splitter, a line of COPY statements',
    1e5,
    (n) => split([Buffer.from(`${'COPY t FROM stdin;'.repeat(n)}\n${'1\n\\.\n'.repeat(n)}`)]).length / n,
    3,
  ),
  input('splitter, a long closing tag', 2e6, (n) => kindsIn(`SELECT ${`$${'a'.repeat(n)}$`.repeat(2)};`), 'statement'),
  input('splitter, a line of meta-commands', 2e5, (n) => kindsIn(`${'\\x '.repeat(n)}\n`), 'meta-command'),
  input('tokenizer, dollars and digits', 2e5, (n) => Array.from(tokenize(sql('$1'.repeat(n)))).length / n, 2),
  input('tokenizer, escapes', 3e6, (n) => unescape('\\1'.repeat(n)).length / n, 1),

  input(
    'quoting, every tag taken',
    3e5,
    (n) => dollarQuote(`$t$${lines(n, (i) => `$t${i}$`)}`, 't').startsWith(`$t${n + 1}$`),
    true,
  ),
  input(
    'describing, a trait',
    2e5,
    (n) => describe(sql(`ALTER TABLE t ${'add default '.repeat(n)}`)).traits.computesValues,
    true,
  ),
  input('masking, URLs', 5e5, (n) => maskPasswords('://a:'.repeat(n)).includes('*'), false),
  input('masking, quotes', 1e7, (n) => maskPasswords(`password '${"''".repeat(n)}`).includes('*'), true),
  input(
    'logging, URLs',
    2e6,
    (n) => {
      let logged = '';
      logStatement(
        Frontend.Query,
        encode(Frontend.Query, `SELECT '${'://'.repeat(n)}'`),
        new Map(),
        (text) => (logged = text),
      );
      return logged.includes('*');
    },
    false,
  ),
  input('error context', 2e5, (n) => withoutRepairFrames('SQL statement "DO $pgkit$'.repeat(n)).length / n, 25),
  input('\\connect', 2e7, (n) => readConnect([`"${'a'.repeat(n)}`]), undefined),
  input(
    '--table, stars',
    1e4,
    (n) => matcher([`${'*a'.repeat(n)}*b`], '--table').test({ schema: '', name: 'a'.repeat(63) }),
    false,
  ),
  input('--list, headings', 2e5, (n) => countListed(`-- Name: ${'; Type: a; Schema: '.repeat(n)}\n`), 'input'),

  input(
    'archive, entries',
    5000,
    async (n) => {
      const acl = { type: 'ACL', name: 'LARGE OBJECTS', dependencies: [n + 2] };
      const archive = customArchive(16, 'none', [{ type: 'ENCODING' }, ...Array.from({ length: n }, () => acl)]);
      return ((await script(chunked(archive))).split('Type: ACL').length - 1) / n;
    },
    1,
  ),
  input('lz4, empty frames', 1e5, (n) => lz4Length(`${LZ4_HEAD}00000000`.repeat(n)), 0),
  input('lz4, tiny blocks', 1e5, async (n) => (await lz4Length(`${LZ4_HEAD}${'0100008061'.repeat(n)}00000000`)) / n, 1),

  input('CSV, stray quotes', 3e5, async (n) => (await widthsIn(`a,b\n${'"a"b,'.repeat(n)}\n`))[0]! - n, 1),
  input('CSV, one long field', 2e6, async (n) => (await widthsIn(`a,b\n1,"${'""\n'.repeat(n)}"\n`)).join(), '2'),
  input('CSV, no line breaks', 4e5, (n) => csv(chunked('a,'.repeat(n))), 'input'),
  input('CSV, repeated headers', 3e4, (n) => new Set(columnNames(Array<string>(n).fill('a'))).size / n, 1),
  input('CSV, groups of digits', 1e7, (n) => readValue('decimal', `1${',000'.repeat(n)}`), undefined),

  input(
    'wire, one long message',
    4e6,
    (n) => frames(chunked(encode(Frontend.Query, 'a'.repeat(n)), 16)).taken.length,
    1,
  ),
  input('wire, held messages', 2e5, (n) => frames([Buffer.alloc(5 * n, encode(Frontend.Parse))]).taken.length / n, 1),
  input(
    'wire, start-up parameters',
    3e5,
    (n) =>
      decodeStartup(Buffer.concat([encodeStartup(new Map()).subarray(4, 8), Buffer.from(`${'a\0b\0'.repeat(n)}\0`)]))
        .kind,
    'startup',
  ),
  input('SCRAM, a verifier', 1e6, (n) => parseVerifier(`${SCRAM}$1:${'$:'.repeat(n)}\n`), undefined),
  input(
    'SCRAM, attributes',
    1e6,
    (n) => {
      const exchange = new ScramExchange(mockVerifier(Buffer.of(1), 'ada'), undefined);
      exchange.start(SCRAM, `n,,n=,r=a${',r='.repeat(n)}`);
      return exchange.finish(`c=,r=${',p='.repeat(n)}`);
    },
    'violation',
  ),
];
