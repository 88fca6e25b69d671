/** Bind of the unnamed statement to the unnamed portal without parameters. */
const BIND = Buffer.from([0x42, 0, 0, 0, 12, 0, 0, 0, 0, 0, 0, 0, 0]);
/** Of the unnamed portal, with no row limit. */
const EXECUTE = Buffer.from([0x45, 0, 0, 0, 9, 0, 0, 0, 0, 0]);
const BIND_AND_EXECUTE = Buffer.concat([BIND, EXECUTE]);
const NO_TYPES = Buffer.alloc(3);
const SYNC = Buffer.from([0x53, 0, 0, 0, 4]);

/** A statement with its parameters. Those of a pipeline that share one `sql` object are parsed once. */
export interface BoundStatement {
  sql: Buffer;
  types: readonly number[];
  values: readonly (Buffer | null)[];
  isBinary?: boolean;
}

export type PipelineStep = Buffer | BoundStatement;

/**
 * Parse, Bind and Execute for each statement, then one Sync. The statements themselves are not copied. Prepared
 * statements are closed at the end, and again before their names are used, since an error skips the end.
 */
export function encodePipeline(steps: readonly PipelineStep[]): Buffer[] {
  const parts: Buffer[] = [];
  const uses = new Map<Buffer, number>();
  for (const step of steps) if ('sql' in step) uses.set(step.sql, (uses.get(step.sql) ?? 0) + 1);
  const names = new Map<Buffer, string>();
  /** A statement without parameters has the same Bind each time. */
  const binds = new Map<Buffer, Buffer>();
  for (const step of steps) {
    if (!('sql' in step)) {
      parts.push(...parse('', step, []), BIND_AND_EXECUTE);
      continue;
    }
    let name = names.get(step.sql);
    if (name === undefined) {
      name = uses.get(step.sql) === 1 ? '' : nameAt(names.size);
      if (name !== '') names.set(step.sql, name);
      parts.push(...(name === '' ? [] : [close(name)]), ...parse(name, step.sql, step.types));
    }
    const message = binds.get(step.sql) ?? bindAndExecute(name, step);
    if (step.values.length === 0) binds.set(step.sql, message);
    parts.push(message);
  }
  parts.push(...Array.from(names.values(), close), SYNC);
  return parts;
}

/** Closes whatever the pipeline of `steps` may have left prepared, the unnamed statement too. */
export function encodeCleanUp(steps: readonly BoundStatement[]): Buffer {
  const names = Array.from(new Set(steps.map(({ sql }) => sql)), (_, index) => nameAt(index));
  return Buffer.concat([...['', ...names].map(close), SYNC]);
}

function nameAt(index: number): string {
  return `pgkit ${index}`;
}

function parse(name: string, sql: Buffer, types: readonly number[]): Buffer[] {
  const tail = types.length === 0 ? NO_TYPES : Buffer.alloc(3 + 4 * types.length);
  if (types.length > 0) tail.writeUInt16BE(types.length, 1);
  for (const [index, type] of types.entries()) tail.writeUInt32BE(type, 3 + 4 * index);
  const head = Buffer.allocUnsafe(6 + name.length);
  head[0] = 0x50;
  head.writeInt32BE(head.length - 1 + sql.length + tail.length, 1);
  head[name === '' ? 5 : 5 + head.write(name, 5, 'latin1')] = 0;
  return [head, sql, tail];
}

function bindAndExecute(name: string, { values, isBinary = false }: BoundStatement): Buffer {
  let length = 14 + name.length;
  for (const value of values) length += 4 + (value?.length ?? 0);
  const message = Buffer.allocUnsafe(1 + length + EXECUTE.length);
  message[0] = 0x42;
  message.writeInt32BE(length, 1);
  message[5] = 0;
  let offset = message.writeUInt8(0, 6 + message.write(name, 6, 'latin1'));
  // One format for all the parameters.
  offset = message.writeUInt16BE(Number(isBinary), message.writeUInt16BE(1, offset));
  offset = message.writeUInt16BE(values.length, offset);
  for (const value of values) {
    offset = message.writeInt32BE(value ? value.length : -1, offset);
    if (value) message.set(value, offset);
    offset += value?.length ?? 0;
  }
  message.set(EXECUTE, message.writeUInt16BE(0, offset));
  return message;
}

function close(name: string): Buffer {
  const message = Buffer.from(`C    S${name}\0`, 'latin1');
  message.writeInt32BE(message.length - 1, 1);
  return message;
}
