import type { SourceLocation } from '../errors.js';

export interface Warning {
  message: string;
  detail?: string;
  location?: SourceLocation;
}

/** Which database to work on. Neither the environment's PGKIT_* variables nor pgkit.yaml is consulted. */
export interface TargetOptions {
  /** The embedded database's folder, made on first use. Default `.pgkit`. */
  dataDir?: string;
  /** An existing server to use instead of the embedded one, as a `postgresql://` URL. */
  url?: string;
  /** Default: the one in `url`, or else `postgres`. */
  database?: string;
  /** The ICU locale of a new data folder, such as `de-DE`. Default: the builtin C.UTF-8. */
  locale?: string;
  /**
   * The PostgreSQL of a new data folder: a major version from 14 to 18, or the path of an installation's `bin` folder.
   * Default: the bundled 18. A folder remembers it.
   */
  postgres?: number | string;
  signal?: AbortSignal;
  onWarning?: (warning: Warning) => void;
}
