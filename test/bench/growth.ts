import fs from 'node:fs';
import path from 'node:path';
import {
  expectDigest,
  freshFolder,
  measured,
  pgkit,
  report,
  reportGrowth,
  scratch,
  seconds,
  type Cost,
} from './measure.js';
import { shopDumps } from './shop.js';

async function cost(...args: string[]): Promise<Cost> {
  let megabytes = 0;
  return { seconds: await seconds(async () => (megabytes = await measured(...args))), megabytes };
}

function compare<Work extends string>(
  what: string,
  small: Record<Work, Cost>,
  large: Record<Work, Cost>,
  isStreamed: boolean,
) {
  for (const work of Object.keys(small) as Work[])
    reportGrowth(`${work}, ${what}`, small[work], large[work], isStreamed);
}

async function shopCosts(scale: number) {
  const shop = await shopDumps(scale);
  const imported = async (file: string) => {
    const dataDir = freshFolder();
    const spent = await cost('import', '--data-dir', dataDir, file);
    await expectDigest(shop.digest, '--data-dir', dataDir);
    return spent;
  };
  const dumped = (format: string) =>
    cost('dump', '--data-dir', path.join(scratch, 'data'), '--format', format, '--out', shop.copy);
  return {
    'import of INSERTs': await imported(shop.inserts),
    'import of COPY': await imported(shop.copy),
    'import of an archive': await imported(shop.custom),
    'dump as inserts': await dumped('inserts'),
    'dump as copy': await dumped('copy'),
  };
}

async function hugeValueCosts(megabytes: number) {
  // Quotes and line ends, which each reader has to look at.
  const value = "it's a line\n".repeat((megabytes * 1e6) / 12);
  const [file, csv] = ['huge.sql', 'huge.csv'].map((name) => path.join(scratch, name)) as [string, string];
  const dataDir = freshFolder();
  await pgkit('query', '--data-dir', dataDir, 'CREATE TABLE huge (value text)');
  const storing = async (target: string, content: string, ...command: string[]) => {
    fs.writeFileSync(target, content);
    await pgkit('query', '--data-dir', dataDir, 'TRUNCATE huge');
    const spent = await cost(...command, '--data-dir', dataDir, target);
    const stored = await pgkit('query', '--data-dir', dataDir, '--format', 'json', 'SELECT length(value) FROM huge');
    if (Number(JSON.parse(stored)[0].length) !== value.length) throw new Error('the value differs');
    return spent;
  };
  const dumped = (format: string) => cost('dump', '--data-dir', dataDir, '--format', format, '--out', file);
  return {
    'import of an INSERT': await storing(
      file,
      `INSERT INTO huge VALUES ('${value.replaceAll("'", "''")}');\n`,
      'import',
    ),
    'import of a dollar-quoted SELECT': await storing(file, `INSERT INTO huge SELECT $$${value}$$;\n`, 'import'),
    'import of COPY': await storing(file, `COPY huge FROM stdin;\n${value.replaceAll('\n', '\\n')}\n\\.\n`, 'import'),
    load: await storing(csv, `value\n"${value}"\n`, 'load', '--table', 'huge'),
    'dump as inserts': await dumped('inserts'),
    'dump as copy': await dumped('copy'),
  };
}

/** Single runs: a fault here would show as a hundredfold. */
export async function growth(): Promise<void> {
  compare('scale 10 against 1', await shopCosts(1), await shopCosts(10), true);
  const [small, large] = [await hugeValueCosts(10), await hugeValueCosts(100)];
  compare('one value of 100 MB against 10 MB', small, large, false);
  report('dump of that value as INSERTs, peak memory', '', large['dump as inserts'].megabytes, { atMost: 300 }, ' MB');
}
