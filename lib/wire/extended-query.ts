import { encode, Frontend, TERMINATOR } from './messages.js';

// The messages of the extended query protocol.
// A name is kept as bytes in a Latin-1 string, whatever the client's encoding.

export const NO_PARAMETERS = Buffer.alloc(2);
export const SYNC = encode(Frontend.Sync);
export const FLUSH = encode(Frontend.Flush);
/** ParseComplete, BindComplete, CloseComplete and NoData, which a simple query does not get. */
export const EXTENDED_ONLY = new Set<number>(Buffer.from('123n'));

const name = (text: string): Buffer => Buffer.from(`${text}\0`, 'latin1');

/** `types` is a count and as many OIDs, as in ParameterDescription. */
export function encodeParse(statement: string, sql: Buffer, types: Buffer = NO_PARAMETERS): Buffer {
  return encode(Frontend.Parse, name(statement), sql, TERMINATOR, types);
}

export function encodeDescribe(kind: 'S' | 'P', target: string): Buffer {
  return encode(Frontend.Describe, name(kind + target));
}

export function encodeClose(kind: 'S' | 'P', target: string): Buffer {
  return encode(Frontend.Close, name(kind + target));
}

/** Runs a statement under a name that no client uses, with the replies of a simple query and a few more. */
export function encodeStep(sql: Buffer): Buffer[] {
  const own = 'pgkit step';
  const close = [encodeClose('P', own), encodeClose('S', own)];
  return [
    // The last one is still there if it failed.
    ...close,
    encodeParse(own, sql),
    encode(Frontend.Bind, own, own, Buffer.alloc(6)),
    encodeDescribe('P', own),
    encode(Frontend.Execute, own, 0),
    ...close,
  ];
}

/** The first `count` terminated strings of a message, and what follows them. Undefined for a malformed one. */
export function decodeLeading(frame: Buffer, count: number): { strings: Buffer[]; rest: Buffer } | undefined {
  const strings: Buffer[] = [];
  let start = 5;
  while (strings.length < count) {
    const end = frame.indexOf(0, start);
    if (end < 0) return undefined;
    strings.push(frame.subarray(start, end));
    start = end + 1;
  }
  return { strings, rest: frame.subarray(start) };
}

interface Field {
  name: Buffer;
  typeOid: number;
  typeModifier: number;
}

/** The columns of a RowDescription. */
export function decodeFields(frame: Buffer | undefined): Field[] {
  const fields: Field[] = [];
  for (let start = 7; frame && start < frame.length;) {
    const end = frame.indexOf(0, start);
    fields.push({
      name: frame.subarray(start, end),
      typeOid: frame.readUInt32BE(end + 7),
      typeModifier: frame.readInt32BE(end + 13),
    });
    start = end + 19;
  }
  return fields;
}
