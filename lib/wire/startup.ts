import { ProtocolViolation } from './frame-reader.js';
import { decodeStrings, encodeUntyped, TERMINATOR } from './messages.js';

export const PROTOCOL_3_0 = 3 << 16;
const CANCEL_REQUEST = 80877102;
const SSL_REQUEST = 80877103;
const GSSENC_REQUEST = 80877104;

export type StartupPacket =
  | { kind: 'ssl' | 'gss' }
  | { kind: 'cancel'; processId: number; secretKey: Buffer }
  | { kind: 'unsupported'; major: number; minor: number }
  | { kind: 'startup'; minor: number; parameters: Map<string, string> };

/** Reads what follows the length of a connection's first message. */
export function decodeStartup(body: Buffer): StartupPacket {
  if (body.length < 4) throw new ProtocolViolation('invalid length of startup packet');
  const version = body.readInt32BE();
  if (version === SSL_REQUEST || version === GSSENC_REQUEST) return { kind: version === SSL_REQUEST ? 'ssl' : 'gss' };
  if (version === CANCEL_REQUEST && body.length >= 8)
    return { kind: 'cancel', processId: body.readInt32BE(4), secretKey: body.subarray(8) };
  const [major, minor] = [version >>> 16, version & 0xffff];
  if (major !== 3) return { kind: 'unsupported', major, minor };
  const strings = decodeStrings(body.subarray(4));
  if (strings?.pop() !== '' || strings.length % 2 !== 0) throw new ProtocolViolation('invalid startup packet layout');
  const parameters = new Map<string, string>();
  for (let index = 0; index < strings.length; index += 2) {
    // An empty name would end the list early when it is sent on.
    if (!strings[index]) throw new ProtocolViolation('invalid startup packet layout');
    parameters.set(strings[index] ?? '', strings[index + 1] ?? '');
  }
  return { kind: 'startup', minor, parameters };
}

export function encodeStartup(parameters: ReadonlyMap<string, string>): Buffer {
  return encodeUntyped(PROTOCOL_3_0, ...[...parameters].flat(), TERMINATOR);
}

export function encodeCancelRequest(processId: number, secretKey: number): Buffer {
  return encodeUntyped(CANCEL_REQUEST, processId, secretKey);
}
