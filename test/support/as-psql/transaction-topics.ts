import { OTHER_ROLE } from './setting-topics.js';
import { copyBlock, doBlock, note, plpgsql, times, type Topic } from './topic.js';

const scratch = (ending: string): string =>
  `CREATE TEMP TABLE IF NOT EXISTS ${ending.split(' ')[0]!.toLowerCase()}_me (n int) ON COMMIT ${ending}`;

export const temporaryTables: Topic = {
  objects: [plpgsql('FUNCTION make_scratch() RETURNS void', scratch('DROP'))],
  steps: [
    ({ n }) => [scratch('DELETE ROWS'), `INSERT INTO delete_me VALUES (${n})`],
    ({ n }) => [scratch('DELETE ROWS'), ...times(17, () => `INSERT INTO delete_me VALUES (${n})`)],
    ({ n }) => [scratch('PRESERVE ROWS'), `INSERT INTO preserve_me VALUES (${n})`],
    () => scratch('DROP'),
    () => 'CREATE TEMP TABLE IF NOT EXISTS drop_me ON COMMIT DROP AS SELECT 1 AS n',
    ({ random }) => random.pick([doBlock(scratch('DROP')), 'SELECT public.make_scratch()']),
    () => 'DROP TABLE IF EXISTS delete_me, drop_me',
  ],
  probes: [
    () => note("concat_ws('|', to_regclass('drop_me'), to_regclass('delete_me'), to_regclass('preserve_me'))"),
    () => [scratch('DELETE ROWS'), note('SELECT sum(n) FROM delete_me')],
    () => [scratch('PRESERVE ROWS'), note('SELECT sum(n) FROM preserve_me')],
  ],
  mistakes: [() => 'INSERT INTO drop_me VALUES (1)'],
};

export const cursors: Topic = {
  objects: [
    'CREATE FUNCTION next_of(c refcursor, OUT n int) LANGUAGE plpgsql AS $$ BEGIN FETCH c INTO n; END $$',
    plpgsql('FUNCTION open_as(c refcursor) RETURNS void', 'OPEN c FOR SELECT generate_series(1, 9)'),
  ],
  steps: [
    ({ n, inBlock }) => `DECLARE c${n} CURSOR ${inBlock ? '' : 'WITH HOLD '}FOR SELECT generate_series(1, 9)`,
    ({ n }) => [`DECLARE c${n} CURSOR WITH HOLD FOR SELECT generate_series(1, 9)`, `MOVE 2 IN c${n}`],
    ({ n }) => `SELECT public.open_as('c${n}')`,
    () => 'CLOSE ALL',
  ],
  probes: [
    () => note("SELECT string_agg(name, ' ' ORDER BY name) FROM pg_cursors WHERE name ~ '^c[0-9]'"),
    () => note("SELECT sum(public.next_of(name::refcursor)) FROM pg_cursors WHERE name ~ '^c[0-9]'"),
  ],
  mistakes: [({ n }) => `DECLARE c${n} CURSOR FOR SELECT 1 / 0`, () => 'FETCH missing'],
};

export const enums: Topic = {
  objects: [
    "CREATE TYPE mood AS ENUM ('ok')",
    `ALTER TYPE mood OWNER TO ${OTHER_ROLE}`,
    'CREATE TABLE feeling (mood mood)',
  ],
  steps: [
    ({ n }) => `ALTER TYPE public.mood ADD VALUE 'm${n}' BEFORE 'ok'`,
    ({ n, inBlock }) => [
      `ALTER TYPE public.mood ADD VALUE 'm${n}'`,
      `INSERT INTO public.feeling VALUES ('${inBlock ? 'ok' : `m${n}`}')`,
    ],
    ({ n }) => [
      `CREATE TYPE public.e${n} AS ENUM ('a')`,
      `ALTER TYPE public.e${n} ADD VALUE 'b'`,
      note(`'b'::public.e${n}`),
    ],
  ],
  probes: [({ inBlock }) => note(inBlock ? 'SELECT count(*) FROM pg_enum' : 'enum_range(NULL::public.mood)')],
  mistakes: [
    ({ n }) => [`ALTER TYPE public.mood ADD VALUE 'm${n}'`, copyBlock('public.feeling', [`m${n}`])],
    () => "INSERT INTO public.feeling VALUES ('unheard of')",
  ],
};

export const deferredKeys: Topic = {
  objects: [
    'CREATE TABLE parent (id int PRIMARY KEY)',
    'CREATE TABLE child (parent int CONSTRAINT late REFERENCES parent INITIALLY DEFERRED)',
    'CREATE TABLE ward (parent int CONSTRAINT early REFERENCES parent DEFERRABLE)',
    'CREATE TABLE watched (n int)',
    plpgsql('FUNCTION watch() RETURNS trigger', `${note('SELECT count(*) FROM public.watched')}; RETURN NULL`),
    'CREATE CONSTRAINT TRIGGER watch AFTER INSERT ON watched INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION watch()',
  ],
  steps: [
    ({ n, inBlock }) => {
      const rows = [`INSERT INTO public.parent VALUES (${n})`, `INSERT INTO public.child VALUES (${n})`];
      return inBlock ? rows.reverse() : rows;
    },
    ({ n, inBlock }) => {
      const rows = [`INSERT INTO public.parent VALUES (${n})`, copyBlock('public.ward', [n])];
      return ['SET CONSTRAINTS public.early DEFERRED', ...(inBlock ? rows.reverse() : rows)];
    },
    ({ n }) => doBlock(`INSERT INTO public.child VALUES (${n}); INSERT INTO public.parent VALUES (${n})`),
    ({ random }) => `SET CONSTRAINTS ${random.pick(['ALL', 'public.watch'])} ${random.pick(['DEFERRED', 'IMMEDIATE'])}`,
    () => doBlock('SET CONSTRAINTS ALL IMMEDIATE'),
  ],
  probes: [({ n }) => [`INSERT INTO public.watched VALUES (${n})`, `INSERT INTO public.watched VALUES (-${n})`]],
  mistakes: [
    ({ random }) => `INSERT INTO public.${random.pick(['child', 'ward'])} VALUES (-1)`,
    ({ n }) => [`INSERT INTO public.child VALUES (${n})`, `INSERT INTO public.parent VALUES (${n})`],
    ({ n }) => [`INSERT INTO public.ward VALUES (${n})`, `INSERT INTO public.parent VALUES (${n})`],
    ({ n }) => [
      ...times(18, () => `INSERT INTO public.child VALUES (${n})`),
      `INSERT INTO public.parent VALUES (${n})`,
    ],
  ],
};

export const clock: Topic = {
  objects: [
    'CREATE TABLE tick (n int, at timestamptz DEFAULT now())',
    'CREATE TABLE touched (n int, at timestamptz)',
    plpgsql('FUNCTION touch() RETURNS trigger', 'NEW.at = transaction_timestamp(); RETURN NEW'),
    'CREATE TRIGGER touch BEFORE INSERT ON touched FOR EACH ROW EXECUTE FUNCTION touch()',
  ],
  steps: [
    ({ n }) => `INSERT INTO public.tick VALUES (${n})`,
    ({ n, random }) => `INSERT INTO public.tick VALUES (${n}, ${random.pick(['CURRENT_TIMESTAMP', 'now()'])})`,
    ({ n }) => `INSERT INTO public.touched VALUES (${n})`,
    ({ n }) => copyBlock('public.tick (n)', [n, -n]),
    ({ n, random }) => times(10 + random.below(15), (row) => `INSERT INTO public.tick (n) VALUES (${100 * n + row})`),
    ({ n }) => `UPDATE public.tick SET at = DEFAULT WHERE n % 3 = ${n % 3}`,
  ],
  probes: [() => note('SELECT count(*) FROM public.tick WHERE at < now()')],
  mistakes: [
    ({ n }) => times(20, (row) => `INSERT INTO public.tick (n) VALUES (${row === 17 ? "'x'" : 100 * n + row})`),
  ],
};

export const transactionIds: Topic = {
  objects: ['CREATE TABLE audit (n int, xid bigint DEFAULT txid_current())'],
  steps: [
    ({ n }) => `INSERT INTO public.audit VALUES (${n})`,
    ({ n }) => `INSERT INTO public.audit VALUES (${n}, pg_current_xact_id()::text::bigint)`,
    ({ n }) => times(18, (row) => `INSERT INTO public.audit (n) VALUES (${100 * n + row})`),
  ],
  probes: [() => note('SELECT count(*) FROM public.audit WHERE xid = txid_current()')],
  mistakes: [],
};

export const procedures: Topic = {
  objects: [
    plpgsql(
      'PROCEDURE in_parts(n int, fails boolean)',
      `${note('n')}; COMMIT; ${note('-n')}; ROLLBACK; ${note("'last part'")}; IF fails THEN RAISE 'no'; END IF`,
    ),
  ],
  steps: [
    ({ n, inBlock }) => (inBlock ? [] : `CALL public.in_parts(${n}, false)`),
    ({ n, inBlock }) => (inBlock ? [] : doBlock(`${note(String(n))}; COMMIT; ${note("'after'")}`)),
    ({ n }) => doBlock(`${note(String(n))}; PERFORM 1 / 0; EXCEPTION WHEN division_by_zero THEN ${note("'caught'")}`),
  ],
  probes: [],
  mistakes: [({ n }) => `CALL public.in_parts(${n}, true)`],
};
