import type { ServerSettings } from '../settings/server.js';

export function withoutPassword(url: string): string {
  return url.replace(/:[^:@]*@/, '@');
}

/** For standard error, since scripts take all of standard output for the server's own URL. */
export function directLine(directUrl: string): string {
  return `PostgreSQL itself listens at ${withoutPassword(directUrl)} (pgkit url --direct prints the password)`;
}

/** Prints a server's URL, with a generated password only to a terminal. Gives a note if that was left out. */
export function printUrl(url: string, { password }: Pick<ServerSettings, 'password'>): string | undefined {
  const shows = process.stdout.isTTY && password === undefined;
  process.stdout.write(`${shows ? url : withoutPassword(url)}\n`);
  return shows || password !== undefined ? undefined : 'pgkit url prints the password';
}
