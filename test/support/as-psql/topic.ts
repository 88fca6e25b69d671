import type { Random } from './random.js';

export interface Place {
  random: Random;
  inBlock: boolean;
  /** A number that no other step of the script has. */
  n: number;
}

/** Gives statements without their semicolons. Each is one line, but for a COPY block. */
export type Step = (place: Place) => string | string[];

/** A part of PostgreSQL's behaviour. Times go in columns named `at`, and transaction ids in columns named `xid`. */
export interface Topic {
  /** What its steps need, either in the database before the import or at the top of the script. */
  objects: string[];
  steps: Step[];
  /** Steps that store what the session can see of the others' effects. */
  probes: Step[];
  /** Steps that are meant to fail. */
  mistakes: Step[];
}

export const note = (expression: string): string => `INSERT INTO public.log (note) SELECT (${expression})::text`;

export const plpgsql = (head: string, body: string): string =>
  `CREATE ${head} LANGUAGE plpgsql AS $$ BEGIN ${body}; END $$`;

export const doBlock = (body: string): string => `DO $$ BEGIN ${body}; END $$`;

export const times = (count: number, make: (index: number) => string): string[] =>
  Array.from({ length: count }, (_, index) => make(index));

/** Where a COPY fails to start, psql reads the rows as SQL. The semicolon after the block then ends that statement. */
export const copyBlock = (target: string, rows: (string | number)[]): string =>
  [`COPY ${target} FROM stdin;`, ...rows, '\\.', ''].join('\n');
