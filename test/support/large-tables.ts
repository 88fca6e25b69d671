import { lines } from './sql-text.js';

/** Enough wide rows for a table to count as large, and few enough to be quick. */
export const LARGE_ROWS = 24_000;
export const FILLER = 'x'.repeat(180);

export function copyBlock(target: string, row: (n: number) => string, count = LARGE_ROWS): string {
  return `COPY ${target} FROM stdin;\n${lines(count, row)}\\.\n`;
}

/** A dump with two large tables, their keys and a role. `child` can spoil a row. */
export function largeDump(child = (n: number) => `${n}\t${n}\t${FILLER}`): string {
  return `CREATE TABLE public.parent (id int, note text);
CREATE TABLE public.child (id int, parent_id int, note text);
ALTER TABLE public.child OWNER TO large_owner;
${copyBlock('public.parent (id, note)', (n) => `${n}\t${FILLER}`)}\
${copyBlock('public.child (id, parent_id, note)', child)}
ALTER TABLE ONLY public.child ADD CONSTRAINT child_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.parent ADD CONSTRAINT parent_pkey PRIMARY KEY (id);
CREATE INDEX child_parent ON public.child USING btree (parent_id);
ALTER TABLE ONLY public.child ADD CONSTRAINT child_fkey FOREIGN KEY (parent_id) REFERENCES public.parent(id);
`;
}
