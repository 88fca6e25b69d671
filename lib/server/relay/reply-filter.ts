import type { Adaptation } from '../../compat/compat-types.js';
import { blameExtension, unwrapError, withoutRepairFrames } from '../../compat/explain-error.js';
import { adaptationOf } from '../../compat/plpgsql.js';
import type { SessionMemory } from '../../compat/session-memory.js';
import type { ServerErrorFields } from '../../errors.js';
import { PgkitState } from '../../sqlstate.js';
import { DROP } from '../../wire/frame-reader.js';
import { Backend, decodeErrorFields, encode, encodeErrorFields, type ErrorFields } from '../../wire/messages.js';
import { originalPosition, type Marker, type PositionMap } from './rewriter.js';

/**
 * Makes the engine's replies to rewritten SQL look like replies to what the client sent.
 * Each method gives a replacement, or undefined.
 */
export class ReplyFilter {
  private marker: Marker | undefined;

  constructor(
    private readonly memory: SessionMemory,
    private readonly onAdaptation: (adaptation: Adaptation, isNested: boolean) => void,
  ) {}

  get isInsideRepair(): boolean {
    return this.marker !== undefined;
  }

  notice(frame: Buffer): Buffer | undefined {
    const fields = decodeErrorFields(frame);
    const [code = '', message] = [fields.get('C'), Buffer.from(fields.get('M') ?? '', 'latin1').toString()];
    if (code === PgkitState.marker) {
      this.marker = markerOf(message);
      return DROP;
    }
    if (code === PgkitState.adaptation) {
      const adaptation = adaptationOf({ code, message });
      if (adaptation) this.onAdaptation(adaptation, fields.get('W')?.includes('\n') ?? false);
      return DROP;
    }
    return this.marker && encodeErrorFields(Backend.NoticeResponse, unwrapped(fields, this.marker));
  }

  commandComplete(): Buffer {
    const tag = this.marker?.tag;
    this.marker = undefined;
    return tag === undefined ? DROP : encode(Backend.CommandComplete, tag);
  }

  error(fields: ErrorFields, positions: PositionMap | undefined): Buffer | undefined {
    const { marker } = this;
    this.marker = undefined;
    const blame = blameExtension(fields.get('C') ?? '', fields.get('M') ?? '', this.memory);
    const where = fields.get('W');
    if (!marker && !positions && blame === undefined && !where?.includes('$pgkit')) return undefined;
    if (where !== undefined) fields.set('W', withoutRepairFrames(where));
    if (blame !== undefined) fields.set('H', blame);
    const position = fields.get('P');
    if (position !== undefined && positions) fields.set('P', String(originalPosition(positions, Number(position))));
    return encodeErrorFields(Backend.ErrorResponse, marker ? unwrapped(fields, marker) : fields);
  }
}

/** A client can raise such a notice too, and so confuse nobody but itself. */
function markerOf(message: string): Marker | undefined {
  try {
    const { tag, start, isRejection } = JSON.parse(message) as Record<string, unknown>;
    return {
      tag: typeof tag === 'string' ? tag : undefined,
      start: typeof start === 'number' ? start : undefined,
      isRejection: isRejection === true,
    };
  } catch {
    return undefined;
  }
}

function unwrapped(fields: ErrorFields, { start, isRejection }: Marker): ErrorFields {
  const internal = fields.get('p');
  const own: Pick<ServerErrorFields, 'position' | 'internalPosition' | 'internalQuery' | 'where'> = {
    internalPosition: internal === undefined ? undefined : Number(internal),
    internalQuery: fields.get('q'),
    where: isRejection ? undefined : fields.get('W'),
  };
  unwrapError(own);
  const position = own.position === undefined || start === undefined ? undefined : start + own.position;
  for (const [letter, value] of Object.entries({
    P: position,
    p: own.internalPosition,
    q: own.internalQuery,
    W: own.where,
  })) {
    if (value === undefined) fields.delete(letter);
    else fields.set(letter, String(value));
  }
  return fields;
}
