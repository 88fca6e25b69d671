import type { Feature } from './features.js';

export type { Feature } from './features.js';

export interface CompatOptions {
  /** The name of a built-in preset, or the path of a YAML file. */
  compat?: string;
  /** Features whose statements are answered as usual and not run. */
  silentlyAccept?: readonly string[];
  /** Features whose statements fail with SQLSTATE 0A000. */
  reject?: readonly string[];
}

/** One way in which what ran differs from what was asked. */
export interface Adaptation {
  /** `psql` is for a script's meta-commands and the files that it names, over which a preset has no say. */
  feature: Feature | 'psql';
  /**
   * `supplied`: something missing was created. `changed`: the statement ran in another form. `skipped`: it did not run.
   */
  action: 'supplied' | 'changed' | 'skipped';
  /** What sort of thing `name` is, in PostgreSQL's words: a role, an extension, a statement. */
  kind: string;
  name: string;
  detail?: string;
  /** The number of rows left out. */
  rows?: number;
}
