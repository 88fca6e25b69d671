import { copyBlock, doBlock, note, plpgsql, type Place, type Step, type Topic } from './topic.js';

/** A role of PostgreSQL's own, so that nothing outside the database has to be made. */
export const OTHER_ROLE = 'pg_monitor';

function assignment({ random, n }: Place): [name: string, value: string] {
  return random.pick<[string, string]>([
    ['app.who', `user${n}`],
    ['app.who', `user${n}`],
    ['app.tenant', `tenant${n}`],
    ['search_path', random.pick(['other', 'public'])],
    ['timezone', random.pick(['Asia/Tokyo', 'America/Lima', 'UTC'])],
    ['role', random.pick([OTHER_ROLE, 'none'])],
  ]);
}

/** The arguments of set_config. */
function settingArguments(place: Place): string {
  const [name, value] = assignment(place);
  return `'${name}', '${value}', ${place.random.chance(65)}`;
}

const SEEN = `concat_ws('|', ${[
  "current_setting('app.who', true)",
  "current_setting('app.tenant', true)",
  "current_setting('search_path')",
  "'2024-01-01 00:00+00'::timestamptz",
  'current_user',
].join(', ')})`;

const probes: Step[] = [
  () => note(SEEN),
  () => `INSERT INTO log (note) VALUES (${SEEN})`,
  () => "INSERT INTO public.log (note) VALUES (nullif(current_setting('app.who', true), ''))",
  ({ n }) => `INSERT INTO log (note) VALUES ('wherever the path leads ${n}')`,
];

export const settings: Topic = {
  objects: [],
  steps: [
    (place) => `SET ${assignment(place).join(" = '")}'`,
    (place) => `SET LOCAL ${assignment(place).join(" = '")}'`,
    (place) => `SET LOCAL ${assignment(place).join(" TO '")}'`,
    ({ random }) => `SET ${random.pick(['', 'LOCAL ', 'SESSION '])}TIME ZONE 'Europe/Oslo'`,
    ({ random }) => `SET ${random.pick(['', 'LOCAL '])}ROLE ${OTHER_ROLE}`,
    ({ random }) => `SET LOCAL ${random.pick(['search_path TO DEFAULT', `SESSION AUTHORIZATION ${OTHER_ROLE}`])}`,
    (place) => `RESET ${place.random.chance(20) ? 'ALL' : assignment(place)[0]}`,
    (place) => `SELECT set_config(${settingArguments(place)})`,
    (place) => `SELECT pg_catalog.set_config(${settingArguments(place)})`,
  ],
  probes,
  mistakes: [() => "SET LOCAL timezone = 'Nowhere'", () => "SELECT set_config('app.who', 'lost', false), 1 / 0"],
};

export const settingsInStatements: Topic = {
  objects: [],
  steps: [
    (place) => doBlock(`PERFORM set_config(${settingArguments(place)})`),
    (place) => doBlock(`SET LOCAL ${assignment(place).join(" = '")}'; ${note(SEEN)}`),
    ({ n }) => doBlock(`EXECUTE 'SET ' || 'LOCAL app.who = built${n}'`),
    (place) => `INSERT INTO public.log (note) VALUES (set_config(${settingArguments(place)}))`,
    (place) => `UPDATE public.log SET note = set_config(${settingArguments(place)}) WHERE id = 1`,
  ],
  probes,
  mistakes: [() => doBlock("PERFORM set_config('app.who', 'lost', false); RAISE 'no'")],
};

export const settingsInFunctions: Topic = {
  objects: [
    "CREATE FUNCTION sign_in(who text) RETURNS text LANGUAGE sql AS $$ SELECT set_config('app.who', who, true) $$",
    'CREATE FUNCTION assign(text, text, boolean) RETURNS text RETURN set_config($1, $2, $3)',
    plpgsql('FUNCTION enter(who text) RETURNS text', 'RETURN public.sign_in(who)'),
    plpgsql('PROCEDURE step_down()', `SET LOCAL ROLE ${OTHER_ROLE}`),
    plpgsql("FUNCTION in_lima() RETURNS void SET timezone = 'America/Lima'", note(SEEN)),
    "CREATE VIEW door AS SELECT sign_in('by view')",
  ],
  steps: [
    ({ n, random }) => `SELECT public.${random.pick(['sign_in', 'enter'])}('caller${n}')`,
    (place) => `SELECT public.assign(${settingArguments(place)})`,
    ({ n }) => `INSERT INTO public.log (note) VALUES (public.enter('value${n}'))`,
    () => 'CALL public.step_down()',
    () => 'SELECT public.in_lima()',
    () => 'SELECT * FROM public.door',
  ],
  probes,
  mistakes: [() => "SELECT public.assign('timezone', 'Nowhere', true)"],
};

export const settingsInTriggers: Topic = {
  objects: [
    "CREATE TABLE signed (name text CHECK (name <> 'bad'), previous text DEFAULT current_setting('app.who', true))",
    plpgsql('FUNCTION sign() RETURNS trigger', "PERFORM set_config('app.who', NEW.name, true); RETURN NEW"),
    'CREATE TRIGGER sign BEFORE INSERT OR UPDATE ON signed FOR EACH ROW EXECUTE FUNCTION sign()',
    "CREATE TABLE badge (n int, who text DEFAULT set_config('app.tenant', 'by default', true))",
  ],
  steps: [
    ({ n }) => `INSERT INTO public.signed VALUES ('signer${n}')`,
    ({ n }) => [`INSERT INTO public.signed VALUES ('a${n}')`, `INSERT INTO public.signed VALUES ('b${n}')`],
    ({ n }) => copyBlock('public.signed (name)', [`first${n}`, `second${n}`]),
    () => "UPDATE public.signed SET name = 'renamed'",
    ({ n }) => `INSERT INTO public.badge VALUES (${n})`,
  ],
  probes,
  mistakes: [() => "INSERT INTO public.signed VALUES ('bad')"],
};
