import type { Connection } from './connection.js';

/*
 * A database's owner chooses its search path and much else, and so could have a superuser's session call operators or
 * event triggers of the owner's making. Every session that pgkit opens for its own SQL starts with these settings.
 */

const EVERYWHERE = {
  search_path: 'pg_catalog,pg_temp',
  standard_conforming_strings: 'on',
  // The planner would work out the constant parts of a table's checks, calling their functions.
  constraint_exclusion: 'off',
  statement_timeout: '0',
};

/** On another server, a role or a read-only default may be its administrator's choice, and stays. */
const IN_EMBEDDED_ENGINE = {
  role: 'none',
  default_transaction_read_only: 'off',
  idle_session_timeout: '0',
  session_preload_libraries: '',
  local_preload_libraries: '',
  // The planner overrates queries of the catalog, and would compile them for longer than they run.
  jit: 'off',
};

/** The first version that can switch event triggers off, and time a transaction out. */
const WITH_EVENT_TRIGGER_SWITCH = 17;

/** For the embedded engine. Startup options beat what is stored with a role or database, and hold during the login. */
export function ownStartupOptions(major: number): string {
  const newer = major >= WITH_EVENT_TRIGGER_SWITCH && { event_triggers: 'off', transaction_timeout: '0' };
  return Object.entries({ ...EVERYWHERE, ...IN_EMBEDDED_ENGINE, ...newer })
    .map(([name, value]) => `-c ${name}=${value}`)
    .join(' ');
}

/** For another server: a pooler refuses startup options, and would hand a session's settings to its next client. */
export function ownPrologue({ parameters, majorVersion }: Connection): string {
  const stopsEventTriggers = majorVersion >= WITH_EVENT_TRIGGER_SWITCH && parameters.get('is_superuser') === 'on';
  return Object.entries({ ...EVERYWHERE, ...(stopsEventTriggers && { event_triggers: 'off' }) })
    .map(([name, value]) => `SET LOCAL ${name} = ${value}`)
    .join('; ');
}
