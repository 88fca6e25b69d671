import { isUtf8 } from 'node:buffer';
import { messageOf, PgkitError } from '../../../errors.js';
import type { LoadOptions } from '../../load-types.js';
import { typeOfNumber, widerType } from '../wider-type.js';
import { countKeys, membersOf, stringOf, type Member } from './json-members.js';

const MAX_COLUMNS = 1600;
const DATE_OR_UUID = /^"(?:\d{4}-\d\d-\d\d(?:"|[T ]\d)|[\da-f]{8}-[-\da-f]{27}")/i;
const SHAPES: Partial<Record<string, Shape>> = { '{': 'an object', '[': 'an array' };

type Shape = 'an object' | 'an array' | 'a single value';

/** By field, the JSON of each value. */
export type JsonRow = (string | null)[] | { flaw: string; original: string };

export interface JsonField {
  key: string;
  /** What fits its values so far, where `text` stands for strings and for a mixture. */
  type: string | null;
  hasNested: boolean;
  hasStrings: boolean;
  hasOthers: boolean;
  hasFractions?: boolean;
  /** A string that is no date and no UUID. */
  hasProse: boolean;
  /** The first record in which a nested object has a key twice. */
  repeatsKeyAt?: number;
}

/** Sorts the values of records into fields, in the order in which their keys appear. */
export class JsonTable {
  readonly fields: JsonField[] = [];
  /** That of the first record, which the others have to share. */
  shape: Shape | undefined;
  private readonly positions = new Map<string, number>();

  constructor(
    private readonly name: string,
    private readonly options: Pick<LoadOptions, 'null'>,
  ) {}

  /** Undefined for an empty line. */
  rowOf(record: Buffer, number: number): JsonRow | undefined {
    const original = record.toString().trim();
    if (original === '') return undefined;
    if (!isUtf8(record)) return { flaw: 'this record is not UTF-8', original };
    let parsed: unknown;
    try {
      parsed = JSON.parse(original);
    } catch (error) {
      return { flaw: `this record is not valid JSON: ${messageOf(error)}`, original };
    }
    const shape = SHAPES[original.charAt(0)] ?? 'a single value';
    if (shape !== (this.shape ??= shape))
      return { flaw: `this record is ${shape}, and the first is ${this.shape}`, original };
    const members = shape === 'a single value' ? [{ key: 'value', json: original, innerKeys: 0 }] : membersOf(original);
    const row: (string | null)[] = [];
    const positions = members.map(({ key }, index) => this.positionOf(key ?? String(index), number));
    for (const [index, { key, json }] of members.entries()) {
      const position = positions[index] as number;
      if ((row[position] ?? json) !== json)
        return { flaw: `this record has the key ${JSON.stringify(key)} twice`, original };
      if (json[0] === '"' && json.includes('\\u') && /\p{Cs}/u.test(stringOf(json)))
        return { flaw: 'a string holds half of a surrogate pair, which is no character', original };
      row[position] = json;
    }
    for (const [index, member] of members.entries()) {
      const position = positions[index] as number;
      const field = this.fields[position] as JsonField;
      if (this.isNull(member.json)) row[position] = null;
      else note(field, member);
      if (member.innerKeys > 1 && countKeys(Reflect.get(parsed as object, field.key)) < member.innerKeys)
        field.repeatsKeyAt ??= number;
    }
    return row;
  }

  private isNull(json: string): boolean {
    const given = this.options.null;
    return json === 'null' || (given !== undefined && (json[0] === '"' ? stringOf(json) : json) === given);
  }

  private positionOf(key: string, number: number): number {
    const known = this.positions.get(key);
    if (known !== undefined) return known;
    if (this.fields.length === MAX_COLUMNS)
      throw new PgkitError('input', 'the records have more fields than the 1,600 columns that a table can have', {
        location: { file: this.name, line: number },
        hint: "if an object's values are the records, make an array of them first",
      });
    this.positions.set(key, this.fields.length);
    const seen = { hasNested: false, hasStrings: false, hasOthers: false, hasProse: false };
    return this.fields.push({ key, type: null, ...seen }) - 1;
  }
}

function note(field: JsonField, { json }: Member): void {
  const first = json[0];
  const isNested = first === '{' || first === '[';
  field.hasNested ||= isNested;
  field[first === '"' ? 'hasStrings' : 'hasOthers'] = true;
  if (first === '"') field.hasProse ||= !DATE_OR_UUID.test(json);
  if (isNested) return;
  const type = first === '"' ? 'text' : first === 't' || first === 'f' ? 'boolean' : typeOfNumber(json);
  field.hasFractions ||= type === 'numeric';
  field.type = widerType(field.type, type);
}
