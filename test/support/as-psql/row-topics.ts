import { copyBlock, note, plpgsql, times, type Topic } from './topic.js';

/** Every script has this one. No step gives an id to a serial column, which pgkit would move its sequence past. */
export const basics: Topic = {
  objects: [
    'CREATE SCHEMA other',
    'CREATE TABLE log (id serial PRIMARY KEY, note text)',
    'CREATE TABLE other.log (id serial PRIMARY KEY, note text)',
  ],
  steps: [
    ({ n }) => `INSERT INTO public.log (note) VALUES ('row ${n}')`,
    ({ n }) => times(17, (row) => `INSERT INTO public.log (note) VALUES ('row ${row} of run ${n}')`),
    ({ n }) => `UPDATE public.log SET note = note || ' +${n}' WHERE id % 5 = ${n % 5}`,
    ({ n }) => [`CREATE TABLE public.t${n} (n int)`, `INSERT INTO public.t${n} VALUES (${n})`],
    ({ n }) => [`PREPARE p${n} AS ${note('$1::int')}`, `EXECUTE p${n} (${n})`],
    () => "INSERT INTO public.log (note) VALUES ('COMMIT; SET LOCAL role = x; now()') /* ROLLBACK; */",
    ({ inBlock }) => (inBlock ? [] : 'VACUUM public.log'),
  ],
  probes: [],
  mistakes: [
    () => 'SELECT 1 / 0',
    () => 'SELEC 1',
    () => 'INSERT INTO missing VALUES (1)',
    () => 'INSERT INTO public.log (note) SELECT 1 / (2 - n) FROM generate_series(1, 3) AS n',
    () => 'ROLLBACK TO missing',
  ],
};

export const sequences: Topic = {
  objects: [
    'CREATE SEQUENCE counter',
    'CREATE TABLE ticket (id int GENERATED ALWAYS AS IDENTITY, n int CHECK (n > 0))',
    plpgsql('FUNCTION draw() RETURNS bigint', "RETURN nextval('public.counter')"),
  ],
  steps: [
    () => "SELECT nextval('public.counter')",
    ({ n }) => `SELECT setval('public.counter', ${10 * n})`,
    ({ n }) => `ALTER SEQUENCE public.counter RESTART WITH ${100 * n}`,
    ({ n }) => `INSERT INTO public.ticket (n) VALUES (${n})`,
    () => 'TRUNCATE public.ticket RESTART IDENTITY',
    ({ n }) => [`CREATE SEQUENCE public.s${n}`, `SELECT nextval('public.s${n}')`],
  ],
  probes: [
    () => note("nextval('public.counter')"),
    () => ['SELECT public.draw()', note("currval('public.counter') || ' ' || lastval()")],
  ],
  mistakes: [() => 'INSERT INTO public.ticket (n) VALUES (1), (0)', () => note("currval('public.counter')")],
};

const item = (code: number): string => `INSERT INTO item (code) VALUES (${code})`;
const ITEM = '(id serial, code int UNIQUE, who text DEFAULT current_user)';

export const manyRows: Topic = {
  objects: [`CREATE TABLE item ${ITEM}`, `CREATE TABLE other.item ${ITEM}`],
  steps: [
    ({ n, random }) => times(14 + random.below(20), (row) => item(100 * n + row)),
    ({ n }) => `INSERT INTO item (code) VALUES ${times(20, (row) => `(${100 * n + row})`).join(', ')}`,
    ({ n, random }) =>
      copyBlock(
        'item (code)',
        times(random.below(5), (row) => String(100 * n + row)),
      ),
    ({ n }) => `DELETE FROM item WHERE code % 4 = ${n % 4}`,
  ],
  probes: [() => note('SELECT max(id) FROM item')],
  mistakes: [
    ({ n, random }) => times(24, (row) => item(100 * n + (random.chance(10) ? 0 : row))),
    ({ n, random }) => copyBlock('item (code)', [100 * n, 100 * n + 1, random.pick(['x', 100 * n]), 100 * n + 2]),
  ],
};
