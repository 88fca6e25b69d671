import net from 'node:net';
import { z } from 'zod';
import { LOCAL } from '../addresses.js';
import { checked } from '../check-settings.js';
import type { AuthRule } from '../feature-types.js';
import { AUTH_METHODS } from './methods.js';

const familyOf = (address: string): 'ipv4' | 'ipv6' => (net.isIPv6(address) ? 'ipv6' : 'ipv4');

function isPlace(text: string): boolean {
  const [address = '', bits = '0', more] = text.split('/');
  const isNetwork = net.isIP(address) > 0 && /^\d+$/.test(bits) && Number(bits) <= (net.isIPv6(address) ? 128 : 32);
  return text === LOCAL || (isNetwork && more === undefined);
}

const oneOrMore = (item: z.ZodType<string>): z.ZodType<string[] | undefined> =>
  z.preprocess((given) => (given === undefined ? given : [given].flat()), z.array(item).min(1).optional());

const RULES = z.array(
  z.strictObject({
    user: oneOrMore(z.string()),
    database: oneOrMore(z.string()),
    address: oneOrMore(z.string().refine(isPlace, 'must be local, an address, or a network such as 10.0.0.0/8')),
    method: z.enum([...AUTH_METHODS, 'reject']),
  }),
);

export interface Applicant {
  user: string;
  database: string;
  address: string;
}

/** Gives the method of the first rule that matches. */
export function compileRules(given: readonly AuthRule[]): (applicant: Applicant) => AuthRule['method'] | undefined {
  const rules = checked('auth-rules', RULES, given).map(({ address: places, ...rule }) => {
    const networks = new net.BlockList();
    for (const [address = '', bits] of (places ?? [])
      .filter((place) => place !== LOCAL)
      .map((place) => place.split('/')))
      if (bits === undefined) networks.addAddress(address, familyOf(address));
      else networks.addSubnet(address, Number(bits), familyOf(address));
    const covers = (address: string): boolean =>
      !places || (address === LOCAL ? places.includes(LOCAL) : networks.check(address, familyOf(address)));
    return { ...rule, covers };
  });
  return ({ user, database, address }) =>
    rules.find((rule) => names(rule.user, user) && names(rule.database, database) && rule.covers(address))?.method;
}

/** `all` is as in pg_hba.conf. */
function names(list: string[] | undefined, name: string): boolean {
  return !list || list.includes(name) || list.includes('all');
}
