import type { Command } from './project.js';

export const DBMATE = 'node_modules/@dbmate/linux-x64/bin/dbmate';
export const JDBC_JAR = '/usr/share/java/postgresql.jar';

export const node = (...args: string[]): Command => [process.execPath, ...args];
export const bin = (name: string, ...args: string[]): Command => node(`node_modules/.bin/${name}`, ...args);
/** Debian's own, since another on the PATH would not see Debian's modules. */
export const python = (...args: string[]): Command => ['/usr/bin/python3', ...args];
export const ruby = (...args: string[]): Command => ['/usr/bin/ruby', ...args];
export const perl = (...args: string[]): Command => ['/usr/bin/perl', ...args];
export const php = (...args: string[]): Command => ['/usr/bin/php', ...args];
