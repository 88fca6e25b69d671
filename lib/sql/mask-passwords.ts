import { mentions } from './glance.js';
import type { SqlText } from './statement.js';

const SECRETS = [
  /(\bpassword\s+\$\w*\$)([^$]*)/gi,
  /(\bpassword"?\s+E?')([^']*(?:''[^']*){0,1000})/gi,
  /(\bpassword\s*=\s*)(''.*?''|'[^']*'|[^\s'&]+)/gi,
];
/** The password ends at the last @, if there is one. */
const AFTER_URL_USER = /(:\/\/[^\s:/@]*:)(\S*)/g;

const SECRET_NEARBY = /passw|pwd|secret|token|connection|dblink|crypt/i;
/** It stops at the next `://`, so no text is read twice. */
const URL_WITH_USER = /:\/\/(?:[^\s:@]|:\/?[^\s:@/]|:\/?(?=[:@]))*@/;

/** Strings and comments count here: a connection string shows itself only by what it holds. */
export function mayHoldSecret(sql: SqlText): boolean {
  return mentions(sql, SECRET_NEARBY) || mentions(sql, URL_WITH_USER);
}

/** Hides passwords in SQL, connection strings and URLs. `mask` gives what stands in for one. */
export function maskPasswords(text: string, mask: (secret: string) => string = () => '***'): string {
  return SECRETS.reduce(
    (masked, pattern) => masked.replace(pattern, (_match, lead: string, secret: string) => lead + mask(secret)),
    text,
  ).replace(AFTER_URL_USER, (match, lead: string, rest: string) => {
    const end = rest.lastIndexOf('@');
    return end < 0 ? match : lead + mask(rest.slice(0, end)) + rest.slice(end);
  });
}
