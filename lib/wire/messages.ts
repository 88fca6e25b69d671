const code = (letter: string): number => letter.charCodeAt(0);

/** Message types, by their names in the protocol's manual. */
export const Frontend = {
  Bind: code('B'),
  Close: code('C'),
  CopyData: code('d'),
  CopyDone: code('c'),
  CopyFail: code('f'),
  Describe: code('D'),
  Execute: code('E'),
  Flush: code('H'),
  FunctionCall: code('F'),
  Parse: code('P'),
  Password: code('p'),
  Query: code('Q'),
  Sync: code('S'),
  Terminate: code('X'),
} as const;

export const Backend = {
  Authentication: code('R'),
  BackendKeyData: code('K'),
  CommandComplete: code('C'),
  CopyInResponse: code('G'),
  DataRow: code('D'),
  ErrorResponse: code('E'),
  NegotiateProtocolVersion: code('v'),
  NoticeResponse: code('N'),
  NotificationResponse: code('A'),
  ParameterDescription: code('t'),
  ParameterStatus: code('S'),
  ReadyForQuery: code('Z'),
  RowDescription: code('T'),
} as const;

export const Authentication = {
  Ok: 0,
  CleartextPassword: 3,
  MD5Password: 5,
  SASL: 10,
  SASLContinue: 11,
  SASLFinal: 12,
} as const;

/** A number is an Int32, and text is a terminated string in UTF-8. */
type Field = number | string | Buffer;

function encodeFields(fields: readonly Field[]): Buffer[] {
  return fields.map((field) => {
    if (typeof field === 'string') return Buffer.from(`${field}\0`);
    if (typeof field !== 'number') return field;
    const bytes = Buffer.allocUnsafe(4);
    bytes.writeInt32BE(field);
    return bytes;
  });
}

/** A message without a type, as the first of a connection is. */
export function encodeUntyped(...fields: Field[]): Buffer {
  const message = Buffer.concat(encodeFields([0, ...fields]));
  message.writeInt32BE(message.length);
  return message;
}

export function encode(type: number, ...fields: Field[]): Buffer {
  const message = Buffer.concat([Buffer.of(type), ...encodeFields([0, ...fields])]);
  message.writeInt32BE(message.length - 1, 1);
  return message;
}

export const TERMINATOR = Buffer.of(0);

/** The terminated strings that `bytes` consists of; undefined if the last is not terminated. */
export function decodeStrings(bytes: Buffer, encoding: BufferEncoding = 'utf8'): string[] | undefined {
  return bytes.at(-1) === 0 ? bytes.toString(encoding, 0, bytes.length - 1).split('\0') : undefined;
}

/**
 * The fields of an ErrorResponse or NoticeResponse by their letter.
 * A character stands for a byte, whatever the client's encoding.
 */
export type ErrorFields = Map<string, string>;

export function decodeErrorFields(frame: Buffer): ErrorFields {
  const fields = (decodeStrings(frame.subarray(5), 'latin1') ?? []).filter(Boolean);
  return new Map(fields.map((field) => [field.charAt(0), field.slice(1)]));
}

export function encodeErrorFields(type: number, fields: ErrorFields): Buffer {
  return encode(
    type,
    Buffer.from([...fields].map(([letter, value]) => `${letter}${value}\0`).join(''), 'latin1'),
    TERMINATOR,
  );
}

export interface Report {
  severity: string;
  code: string;
  message: string;
  detail?: string;
  hint?: string;
}

export function encodeReport(type: number, { severity, code: sqlState, message, detail, hint }: Report): Buffer {
  const fields = Object.entries({ S: severity, V: severity, C: sqlState, M: message, D: detail, H: hint });
  return encode(
    type,
    ...fields.flatMap(([letter, value]) => (value === undefined ? [] : letter + value.replaceAll('\0', ''))),
    TERMINATOR,
  );
}
