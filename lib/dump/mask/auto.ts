import { snakeCase } from '../../load/names.js';
import { unquoteName } from '../../sql/quote.js';
import type { MaskableColumn, ValueKind } from './columns.js';

/** Each is tried on a column's name in snake case, with an underscore at both ends. The first that fits counts. */
const SIGNS: [name: RegExp, rule: string, kinds: ValueKind[]][] = [
  [
    /password|passwd|passphrase|_pwd_|_pass_|secret|_tokens?_|_salt_|_otp_|credential/,
    'hash',
    ['text', 'bytes', 'uuid'],
  ],
  [
    /_(?:api|access|private|auth|session|license|encryption)_?key_|_(?:recovery|backup|reset)_codes?_/,
    'hash',
    ['text', 'bytes', 'uuid'],
  ],
  [/e_?mail|_mail_$/, 'email', ['text']],
  [/phone|_mobile_|_fax_|_tel_|_cell_$|msisdn|whatsapp/, 'phone', ['text']],
  [/_(?:tele)?phone_(?:number_)?$|_ssn_$/, 'scramble', ['number']],
  [/_ip_|_ipaddr|_remote_addr/, 'hash', ['text', 'inet']],
  [/_(?:first|given|middle|fore)_?name_|_fname_/, 'first-name', ['text']],
  [/_(?:last|family|maiden|sur)_?name_|_lname_/, 'last-name', ['text']],
  [/_(?:full|display|real|legal|contact|customer|person|holder|cardholder|recipient)_?name_/, 'name', ['text']],
  [/_(?:father|mother|spouse|guardian|kin|patient|employee|student)s?_name_/, 'name', ['text']],
  [/_(?:street|house)_(?:number|no)_|_identity_(?:number|no)_/, 'scramble', ['text']],
  [/_(?:user|nick|screen)_?name_|_login_$/, 'scramble', ['text']],
  [/_ssn_|social_security|_(?:tax|national|vat)_(?:id|number)_|passport|_iban_|_cvv_|_cvc_/, 'scramble', ['text']],
  [
    /_(?:card|account|routing|licen[cs]e)_(?:number|no)_|credit_card|_zip_|zipcode|_post(?:al)?_?code_/,
    'scramble',
    ['text'],
  ],
  [/_address|_street|_addr_/, 'address', ['text']],
  [/_city_$|_town_$/, 'city', ['text']],
  [/birth|_dob_|_born_/, 'date', ['date']],
];

/** Such a column says something about a personal value, and does not hold it. */
const ABOUT = /_(?:type|kind|status|state|format|method|provider|algorithm|template|frequency|scope)_$/;
const PLACE_OR_PAY = /_(?:lat|latitude|lng|lon|longitude|salary|income|age)_/;
const PEOPLE = /user|customer|person|people|employee|staff|member|contact|author|patient|client|profile|student|guest/;

/** The rule for a column that looks personal or secret. `siblings` are all the columns of its table. */
export function guessRule(column: MaskableColumn, siblings: MaskableColumn[]): string | undefined {
  if (column.isGenerated || column.table.counting === 'never') return undefined;
  const name = nameOf(column);
  if (ABOUT.test(name)) return undefined;
  if (column.kind === 'inet') return 'hash';
  if (name === '_name_' && column.kind === 'text') {
    const isOfPeople = PEOPLE.test(snakeCase(column.table.name).split('_').at(-1) ?? '');
    return isOfPeople || siblings.some((other) => /^_(?:email|phone)_$/.test(nameOf(other))) ? 'name' : undefined;
  }
  const rule = SIGNS.find(([sign, , kinds]) => sign.test(name) && kinds.includes(column.kind))?.[1];
  // shipping_address_id is the key of an address, and none itself.
  return name.endsWith('_id_') && rule !== 'hash' && rule !== 'scramble' ? undefined : rule;
}

/** For a column that no rule was guessed for: whether its name still suggests something personal. */
export function soundsPersonal(column: MaskableColumn): boolean {
  const name = nameOf(column);
  if (name.endsWith('_id_') || name.endsWith('_at_') || ABOUT.test(name) || column.type === 'boolean') return false;
  return PLACE_OR_PAY.test(name) || SIGNS.some(([sign]) => sign.test(name));
}

function nameOf({ name }: MaskableColumn): string {
  return `_${snakeCase(unquoteName(name))}_`;
}
