import type { Head } from './head.js';
import type { Traits } from './traits.js';

/**
 * What pgkit takes a statement to be. The kind and target come from its first tokens; `traits` look further when asked.
 */
export type Description = Head & {
  /** The first keyword, in lower case. */
  verb: string;
  traits: Traits;
};

export type Described<Kind extends Description['kind']> = Description & { kind: Kind };
