import type { ConnectionParameters } from './connection-url.js';
import { OPTION_SETTINGS } from './libpq-parameters.js';

export type StartupParameters = ReadonlyMap<string, string>;

/**
 * What to send at login: for a session of pgkit's own, or for a client, whose parameters beat the URL's. Settings
 * travel here and never by SET, which behind a transaction pooler would stay for the next client.
 */
export function startupParameters(parameters: ConnectionParameters, client?: StartupParameters): StartupParameters {
  const name = parameters.application_name ?? parameters.fallback_application_name ?? 'pgkit';
  const startup = new Map(client ?? Object.entries({ application_name: name, client_encoding: 'UTF8' }));
  // Not within `options`: poolers keep track of these two for each client.
  for (const setting of ['timezone', 'datestyle'] as const) {
    const value = parameters[setting];
    if (value && value.toLowerCase() !== 'default' && !setsItself(client, setting)) startup.set(setting, value);
  }
  const settings = OPTION_SETTINGS.flatMap((setting) => {
    const value = parameters[setting];
    return value === undefined ? [] : [`-c ${setting}=${value.replace(/[\s\\]/g, '\\$&')}`];
  });
  const options = [parameters.options, ...settings, client?.get('options')].filter(Boolean).join(' ');
  if (options) startup.set('options', options);
  return startup;
}

export function setsItself(client: StartupParameters | undefined, setting: string): boolean {
  const options = client?.get('options')?.toLowerCase().replaceAll('-', '_') ?? '';
  return options.includes(`${setting}=`) || [...(client?.keys() ?? [])].some((name) => name.toLowerCase() === setting);
}
