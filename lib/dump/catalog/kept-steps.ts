import { quoteLiteral } from '../../sql/quote.js';
import { stepFor, type DatabaseObject, type Key, type ObjectOf } from '../model.js';

/** A call that a stand-in recorded. Objects are named by keys, and its column by the name that it has now. */
export interface KeptCall {
  table: Key | null;
  extension: string;
  function: string;
  arguments: Record<string, unknown>;
  partner: Key | null;
  routine: Key | null;
  schema: Key | null;
  column: string | null;
}

/** TimescaleDB takes these in any type, so a bare string would not do. */
const SPAN = /_(?:interval|after|offset|before)$/;

/** What stand-ins kept, oldest first, and the steps of a dump that ask for it again. */
export class Kept {
  private readonly lastSteps = new Map<Key, DatabaseObject[]>();

  constructor(
    readonly objects: Map<Key, DatabaseObject>,
    readonly calls: readonly KeptCall[],
    readonly options: readonly { table: Key; options: string }[],
  ) {}

  extension(name: string): ObjectOf<'extension'> | undefined {
    return [...this.objects.values()].find(
      (object): object is ObjectOf<'extension'> => object.kind === 'extension' && object.name === name,
    );
  }

  stepsOf(key: Key | null | undefined): DatabaseObject[] {
    return this.lastSteps.get(key ?? '') ?? [];
  }

  /** Adds a step that follows the earlier ones of `owner` and, unless it is a distribution, its rows. */
  add(
    owner: DatabaseObject,
    extension: DatabaseObject,
    sql: string,
    kind: 'kept-call' | 'distribution' = 'kept-call',
  ): DatabaseObject {
    const earlier = this.stepsOf(owner.key);
    const identity = `${owner.identity} ${earlier.length}`;
    const dependsOn = new Set([owner.key, extension.key, ...earlier.map(({ key }) => key)]);
    const step = {
      ...stepFor(owner, kind, { sql }),
      key: `${owner.key}/${kind}/${earlier.length}`,
      identity,
      dependsOn,
      follows: kind === 'kept-call' ? [`${owner.key}/data`] : [],
    } as DatabaseObject;
    this.objects.set(step.key, step);
    this.lastSteps.set(owner.key, [...earlier, step]);
    return step;
  }
}

/** Anyone may record a call, so nothing of it is written unquoted. `column_number` and `partner` are our own. */
export function callSql(name: string, subject: string, given: Record<string, unknown>): string {
  const named = Object.entries(given)
    .filter(([key, value]) => /^\w+$/.test(key) && value !== undefined && key !== 'column_number' && key !== 'partner')
    .map(([key, value]) => `${key} => ${argumentSql(key, value)}`);
  return `SELECT ${name}(${[quoteLiteral(subject), ...named].join(', ')});`;
}

function argumentSql(key: string, value: unknown): string {
  if (value === null) return 'NULL';
  if (typeof value === 'boolean' || typeof value === 'number') return String(value);
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  if ((SPAN.test(key) || key === 'number_partitions') && /^-?\d+$/.test(text)) return text;
  return `${SPAN.test(key) ? 'INTERVAL ' : ''}${quoteLiteral(text)}`;
}
