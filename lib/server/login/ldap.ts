import type { Client } from 'ldapts';
import { X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import net from 'node:net';
import { z } from 'zod';
import { messageOf, PgkitError } from '../../errors.js';
import { optionalPackage } from '../../optional-package.js';
import { hostOf, isLoopbackHost } from '../addresses.js';
import { checked } from '../check-settings.js';
import type { LdapOptions } from '../feature-types.js';
import { LookUpFailure } from '../refusal.js';

const TIMEOUT_MS = 10_000;
const USER = '{user}';
/** The directory's answers that say no to this user. Any other is a fault of the directory or of the settings. */
const [NO_SUCH_OBJECT, INVALID_DN, INAPPROPRIATE, INVALID_CREDENTIALS] = [32, 34, 48, 49];

const template = z.string().includes(USER, `must hold ${USER}`);
const SETTINGS = z
  .strictObject({
    url: z.url({ protocol: /^ldaps?$/ }),
    bindDn: template.optional(),
    searchBase: z.string().optional(),
    searchFilter: template.optional(),
    searchDn: z.string().min(1).optional(),
    searchPassword: z.string().min(1).optional(),
    caFile: z.string().optional(),
  })
  .refine(
    ({ bindDn, searchBase }) => (bindDn === undefined) !== (searchBase === undefined),
    'needs either bindDn or searchBase',
  )
  .refine(({ searchDn, searchPassword }) => !searchDn === !searchPassword, 'searchDn and searchPassword go together');

/** A hexadecimal escape is good in a name (RFC 4514) and in a filter (RFC 4515). */
function filled(text: string, user: string): string {
  const escaped = user.replace(/[^\w.@\u0080-\uffff-]/g, (character) => `\\${Buffer.from(character).toString('hex')}`);
  return text.replaceAll(USER, () => escaped);
}

/** Asks an LDAP directory whether a password is a user's. */
export class Directory {
  static async load(given: LdapOptions): Promise<Directory> {
    const settings = checked('ldap', SETTINGS, given);
    const ldap = await optionalPackage('the login method ldap', 'ldapts@8', () => import('ldapts'));
    const { caFile, searchFilter = `(uid=${USER})` } = settings;
    const unlessWrong = <Value>(key: string, read: () => Value): Value => {
      try {
        return read();
      } catch (error) {
        throw new PgkitError('usage', `cannot read ldap.${key}`, { detail: messageOf(error) });
      }
    };
    unlessWrong('search-filter', () => ldap.FilterParser.parseString(filled(searchFilter, 'user')));
    const ca = caFile === undefined ? undefined : unlessWrong('ca-file', () => fs.readFileSync(caFile));
    if (ca) unlessWrong('ca-file', () => new X509Certificate(ca));
    return new Directory({ ...settings, searchFilter }, ldap, ca);
  }

  private constructor(
    private readonly settings: LdapOptions & { searchFilter: string },
    private readonly ldap: typeof import('ldapts'),
    private readonly ca: Buffer | undefined,
  ) {}

  /** Gives a reason if it is not. Throws if the directory cannot say, which is no failed login. */
  async check(user: string, password: string): Promise<string | undefined> {
    // To a directory, a bind without a password is an anonymous one, and succeeds.
    if (password === '') return 'the password is empty';
    const { url, bindDn } = this.settings;
    const [host, isSecure] = [hostOf(url), url.startsWith('ldaps:')];
    const tlsOptions = { ca: this.ca, host, servername: net.isIP(host) ? undefined : host };
    const client = new this.ldap.Client({
      url,
      timeout: TIMEOUT_MS,
      connectTimeout: TIMEOUT_MS,
      ...(isSecure && { tlsOptions }),
    });
    try {
      if (!isSecure && (!isLoopbackHost(host) || this.ca)) await client.startTLS(tlsOptions);
      const names = bindDn === undefined ? await this.search(client, user) : [filled(bindDn, user)];
      if (names.length !== 1) return `the directory has ${names.length === 0 ? 'no entry' : 'several entries'} for it`;
      return await this.bind(client, names[0] as string, password);
    } catch (error) {
      // The name of such an error says more than its message, which has only a number.
      const said = error instanceof this.ldap.ResultCodeError ? error.name : messageOf(error);
      throw new LookUpFailure('the LDAP directory could not be asked', `${said}, for the user ${user}`);
    } finally {
      await client.unbind().catch(() => undefined);
    }
  }

  private async search(client: Client, user: string): Promise<string[]> {
    const { searchBase = '', searchFilter, searchDn, searchPassword } = this.settings;
    if (searchDn !== undefined) await client.bind(searchDn, searchPassword);
    // 1.1 asks for no attributes.
    const found = await client.search(searchBase, {
      filter: filled(searchFilter, user),
      attributes: ['1.1'],
      sizeLimit: 2,
    });
    return found.searchEntries.map(({ dn }) => dn);
  }

  private async bind(client: Client, name: string, password: string): Promise<string | undefined> {
    try {
      await client.bind(name, password);
      return undefined;
    } catch (error) {
      const code = error instanceof this.ldap.ResultCodeError ? error.code : 0;
      if (![NO_SUCH_OBJECT, INVALID_DN, INAPPROPRIATE, INVALID_CREDENTIALS].includes(code)) throw error;
      return 'the directory refuses the password';
    }
  }
}
