/** Bind of the unnamed statement to the unnamed portal without parameters, then Execute with no row limit. */
const BIND_AND_EXECUTE = Buffer.from([0x42, 0, 0, 0, 12, 0, 0, 0, 0, 0, 0, 0, 0, 0x45, 0, 0, 0, 9, 0, 0, 0, 0, 0]);
/** The statement's terminator and a parameter count of zero. */
const PARSE_TAIL = Buffer.alloc(3);
const SYNC = Buffer.from([0x53, 0, 0, 0, 4]);

/** Parse, Bind and Execute for each statement, then one Sync. The statements themselves are not copied. */
export function encodePipeline(statements: readonly Buffer[]): Buffer[] {
  const parts: Buffer[] = [];
  for (const statement of statements) {
    const parseHead = Buffer.allocUnsafe(6);
    parseHead[0] = 0x50;
    parseHead.writeInt32BE(5 + statement.length + PARSE_TAIL.length, 1);
    parseHead[5] = 0;
    parts.push(parseHead, statement, PARSE_TAIL, BIND_AND_EXECUTE);
  }
  parts.push(SYNC);
  return parts;
}
