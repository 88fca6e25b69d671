import { PgkitError } from '../../../errors.js';
import { listMembers } from '../../../input/bundle.js';
import type { LoadOptions } from '../../load-types.js';
import type { Unpacked } from '../converted.js';
import { JsonCursor } from './json-cursor.js';

const LINE_SAMPLE_BYTES = 1024 * 1024;

/** Where the records of a file are. */
export type Arrangement = { kind: 'lines' | 'array' | 'values' } | { kind: 'wrapped'; key: string; position: number };

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

async function reading<Result>(file: Unpacked, work: (cursor: JsonCursor) => Promise<Result>): Promise<Result> {
  const cursor = new JsonCursor(file.text(), file.name);
  return work(cursor).finally(() => cursor.close());
}

async function hasRecordPerLine(cursor: JsonCursor): Promise<boolean> {
  const next = async (): Promise<string> =>
    (await cursor.peek()) === '' ? '' : ((await cursor.line(LINE_SAMPLE_BYTES))?.toString().trim() ?? '');
  const first = await next();
  const second = Buffer.byteLength(first) < LINE_SAMPLE_BYTES ? await next() : '';
  // The first line may be a broken one.
  return second !== '' && (isJson(first) || (/^\{[^]*[^[:,]$/.test(first) && second[0] === '{' && isJson(second)));
}

/** Leaves the cursor at each value of the object, which the caller has to pass. */
async function* keysOf(cursor: JsonCursor): AsyncGenerator<string, void> {
  await cursor.expect('{', 'at the start');
  if ((await cursor.peek()) === '}') return cursor.skip(1);
  do {
    if ((await cursor.peek()) !== '"') await cursor.expect('"', 'in place of a key');
    const key = (await cursor.value()).toString();
    await cursor.expect(':', 'after a key');
    yield isJson(key) ? (JSON.parse(key) as string) : key;
  } while ((await cursor.expect(',}', 'after a value')) === ',');
}

/** A file that is one object may be a record, or may wrap the array of them. */
async function arrangeObject(cursor: JsonCursor, name: string, options: LoadOptions): Promise<Arrangement> {
  const { sheet, onWarning } = options;
  const keys: string[] = [];
  const arrays: { key: string; position: number; hasObjects: boolean }[] = [];
  for await (const key of keysOf(cursor)) {
    const isArray = (await cursor.peek()) === '[';
    if (isArray) {
      await cursor.expect('[', 'after a key');
      arrays.push({ key, position: keys.length, hasObjects: (await cursor.peek()) === '{' });
    }
    await cursor.skip(Number(isArray));
    if (keys.push(key) > 10_000) return { kind: 'values' };
  }
  if ((await cursor.peek()) !== '') return { kind: 'values' };
  const list = (names: string[]): string => listMembers(names.map((key) => JSON.stringify(key)));
  const [chosen, ...rivals] = arrays.filter(({ key, hasObjects }) =>
    sheet === undefined ? hasObjects || keys.length === 1 : key === sheet,
  );
  if (!chosen) return { kind: 'values' };
  if (rivals.length > 0)
    throw new PgkitError('input', `${name} holds several arrays: ${list([chosen, ...rivals].map(({ key }) => key))}`, {
      hint: 'name the one to load with --sheet, or put the object in [ ] to load it as one row',
    });
  if (keys.length > 1 && sheet === undefined)
    onWarning?.({
      message: `only the array ${list([chosen.key])} of ${name} is loaded`,
      detail: `Not loaded: ${list(keys.toSpliced(chosen.position, 1))}. To load the object as one row, put it in [ ].`,
    });
  return { kind: 'wrapped', ...chosen };
}

export async function arrangementOf(file: Unpacked, options: LoadOptions): Promise<Arrangement> {
  if (await reading(file, hasRecordPerLine)) return { kind: 'lines' };
  return reading(file, async (cursor) => {
    if ((await cursor.peek()) === '[') return { kind: 'array' };
    // Content cannot tell JSON Lines with one record from an object that wraps an array.
    const isNamedLines = /\.(?:jsonl|ndjson)(?:\.\w+)?$/i.test(file.name) && options.sheet === undefined;
    return isNamedLines ? { kind: 'values' } : arrangeObject(cursor, file.name, options);
  });
}

async function* elementsOf(cursor: JsonCursor): AsyncGenerator<Buffer, void> {
  await cursor.expect('[', 'at the start');
  if ((await cursor.peek()) === ']') return cursor.skip(1);
  for (let number = 1, next = ','; next === ','; number++) {
    yield await cursor.value();
    next = await cursor.expect(',]', `after record ${number}`);
  }
}

/** Of JSON Lines, it gives the empty lines too. */
export async function* recordsOf(file: Unpacked, arrangement: Arrangement): AsyncGenerator<Buffer, void> {
  const cursor = new JsonCursor(file.text(), file.name);
  try {
    if (arrangement.kind === 'lines') for (let line; (line = await cursor.line());) yield line;
    else if (arrangement.kind === 'array') yield* elementsOf(cursor);
    else if (arrangement.kind === 'wrapped') {
      const keys = keysOf(cursor);
      for (let position = 0; !(await keys.next()).done; position++)
        if (position === arrangement.position) yield* elementsOf(cursor);
        else await cursor.skip();
    } else while (/[[{]/.test(await cursor.peek())) yield await cursor.value();
    if ((await cursor.peek()) !== '') await cursor.expect('', 'after the end of the data');
  } finally {
    await cursor.close();
  }
}
