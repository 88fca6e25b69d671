import type { ObjectChange } from './diff-types.js';

/** SQL as a server has printed it, with a statement that holds it and can be parsed. */
export interface Printed {
  text: string;
  statement: string;
}

/** Null if the object has no such thing, and undefined if this side cannot tell. A flag is true or false. */
export type Value = string | Printed | boolean | null | undefined;

/** The smallest thing that is added, dropped or changed. Those of two sides are the same if they have the same `id`. */
export interface Item extends Pick<ObjectChange, 'type' | 'name'> {
  id: string;
  holder?: Item | undefined;
  properties: Record<string, Value>;
  /** The names of its columns. */
  columns?: string[];
  /** It goes without saying when its holder is new. */
  isImplied?: boolean;
  /** It is listed only for the sake of its grants, and a side without it has the same object with none. */
  isOnlyHolder?: boolean;
}

export function partOf(holder: Item, type: string, name: string, properties: Item['properties']): Item {
  return { id: `${holder.id}\0${type} ${name}`, type, name, holder, properties };
}
