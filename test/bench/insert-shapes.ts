import fs from 'node:fs';
import path from 'node:path';
import { succeed } from '../support/processes.js';
import { CORPUS } from '../support/requirements.js';
import type { StockServer } from '../support/stock-server.js';
import {
  alsoTime,
  digestOf,
  freshDatabase,
  freshFolder,
  importTime,
  medians,
  pgkit,
  psql,
  reportTime,
  scratch,
  seconds,
} from './measure.js';

/** As multiples of the COPY form. */
const TARGETS = { plain: 1.2, casts: 1.5, calls: 2, 'on-conflict': 2, interleaved: 2, 'own-key': 2, trigger: 2 };

const AUDIT = `CREATE TABLE log (id int);
  CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN INSERT INTO log VALUES (NEW.id); RETURN NULL; END $$;
  CREATE TRIGGER audit AFTER INSERT ON member FOR EACH ROW EXECUTE FUNCTION audit();`;
const afterSchema = (script: string, sql: string) => script.replace('INSERT', () => `${sql}\nINSERT`);
const everyNth = (script: string, n: number, change: (line: string) => string) =>
  script
    .split('\n')
    .map((line, index) => (index % n === 0 && line.startsWith('INSERT') ? change(line) : line))
    .join('\n');

/** Scripts that suit the templater badly, each made from one of the corpus's. */
const AWKWARD: Record<string, [from: string, change: (script: string) => string]> = {
  '500 rows of casts a statement': ['casts', (script) => mergeRows(script, 500)],
  'a trigger that writes a log': ['plain', (script) => afterSchema(script, AUDIT)],
  'a subquery in each row': [
    'plain',
    (script) => script.replace(/(member .*?VALUES \(\d+, )(\d+)/g, '$1(SELECT id FROM team WHERE id = $2)'),
  ],
  'parents and children in turn, with their key': [
    'interleaved',
    (script) => afterSchema(script, 'ALTER TABLE member ADD FOREIGN KEY (team_id) REFERENCES team;'),
  ],
  RETURNING: ['plain', (script) => everyNth(script, 1, (line) => line.replace(/;$/, ' RETURNING id;'))],
  'another statement after every 20': [
    'plain',
    (script) => everyNth(script, 20, (line) => `${line}\nDELETE FROM team WHERE id < 0;`),
  ],
};

function mergeRows(script: string, rows: number): string {
  let [head, count] = ['', 0];
  return script.replace(/;\n(INSERT .*? VALUES )/g, (whole, own: string) => {
    count = own === head && count < rows ? count + 1 : 1;
    head = own;
    return count === 1 ? whole : ',\n';
  });
}

async function shapesOf(rows: number): Promise<(shape: string) => string> {
  const folder = path.join(scratch, `shapes-${rows}`);
  await succeed('python3', [path.join(CORPUS, 'insert-shapes.py'), folder, String(rows)]);
  return (shape) => path.join(folder, `${shape}.sql`);
}

export async function insertShapes(): Promise<void> {
  const fileOf = await shapesOf(375_000);
  const dataDir = freshFolder();
  await pgkit('import', '--data-dir', dataDir, fileOf('copy'));
  const digest = await digestOf('--data-dir', dataDir);
  const contenders = ['copy', ...Object.keys(TARGETS)].flatMap((shape) => [
    [shape, () => importTime(fileOf(shape), digest)] as const,
    [`running ${shape}`, () => importTime(fileOf(shape), digest, { isRunning: true })] as const,
  ]);
  const time = await medians(Object.fromEntries(contenders));
  console.log(`        the COPY form into a running engine: ${time['running copy']!.toFixed(2)} s`);
  for (const [shape, target] of Object.entries(TARGETS)) {
    reportTime(`INSERTs of the shape "${shape}", against their COPY form`, time[shape]!, time.copy!, target);
    alsoTime('both into a running engine', time[`running ${shape}`]!, time['running copy']!);
  }
}

/** Both have a server that is running. */
export async function awkwardInserts(stock: StockServer): Promise<void> {
  const fileOf = await shapesOf(50_000);
  for (const [name, [from, change]] of Object.entries(AWKWARD)) {
    const file = fileOf('awkward');
    fs.writeFileSync(file, change(fs.readFileSync(fileOf(from), 'utf8')));
    let digest = '';
    const time = await medians({
      async psql() {
        const url = await freshDatabase(stock);
        const taken = await seconds(() => psql(url, '-1', '-o', '/dev/null', '-f', file));
        digest = await digestOf('--url', url);
        return taken;
      },
      own: () => importTime(file, digest, { isRunning: true }),
    });
    reportTime(`${name}, against psql -1`, time.own, time.psql, 1);
  }
}
