import { encodeClose, encodeDescribe, encodeParse } from '../../wire/extended-query.js';
import { Backend, encode, Frontend } from '../../wire/messages.js';
import type { SideChannel } from './side-channel.js';

const OWN = 'pgkit parameters';

/** From a count and as many OIDs. */
export function decodeTypes(types: Buffer): number[] {
  return Array.from({ length: Math.max(0, (types.length - 2) >> 2) }, (_, index) => types.readUInt32BE(2 + 4 * index));
}

/**
 * `bound` is a Bind message after its two names. PostgreSQL reads the values, since they may be in any binary format.
 */
export async function readParameters(
  channel: SideChannel,
  statement: string,
  bound: Buffer,
): Promise<{ types: number[]; values: (string | null)[] }> {
  const described = (await channel.request([encodeDescribe('S', statement)])).get(Backend.ParameterDescription);
  const types = Buffer.from(described?.subarray(5) ?? []);
  const oids = decodeTypes(types);
  if (oids.length === 0) return { types: [], values: [] };
  let end = 2 + 2 * bound.readUInt16BE(0);
  for (let left = bound.readUInt16BE((end += 2) - 2); left > 0; left--) end += 4 + Math.max(0, bound.readInt32BE(end));
  const texts = oids.map((_, index) => `pg_catalog.to_json($${index + 1}) #>> '{}'`);
  const close = [encodeClose('P', OWN), encodeClose('S', OWN)];
  const steps = [
    ...close,
    encodeParse(OWN, Buffer.from(`SELECT pg_catalog.to_json(ARRAY[${texts.join()}])`), types),
    encode(Frontend.Bind, OWN, OWN, bound.subarray(0, end), Buffer.alloc(2)),
    encode(Frontend.Execute, OWN, 0),
    ...close,
  ];
  let values: (string | null)[] = [];
  await channel.eachValue(steps, (json) => (values = JSON.parse(json.toString()) as typeof values));
  return { types: oids, values };
}
