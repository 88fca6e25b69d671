import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CopyDataReader } from '../../lib/wire/copy-data-reader.js';
import { decodeLeading, encodeParse, SYNC } from '../../lib/wire/extended-query.js';
import { decodeErrorFields, encode, encodeErrorFields, Frontend } from '../../lib/wire/messages.js';
import { mockVerifier, SCRAM, SCRAM_PLUS, ScramExchange } from '../../lib/wire/scram.js';
import { decodeStartup, encodeStartup } from '../../lib/wire/startup.js';
import { chunkSize, damaged, soup } from '../support/fuzzing.js';
import { seeded } from '../support/property.js';
import { chunked, frames, outcome } from '../support/readers.js';

const row = encode(Frontend.CopyData, Buffer.from('1\n'));
const streams = damaged(
  Buffer.concat([encode(Frontend.Query, 'SELECT 1'), row, encodeParse('s', Buffer.from('SELECT 2')), SYNC, row, SYNC]),
);

test('a damaged stream is framed alike wherever the chunks end, and no byte is lost', async () => {
  await fc.assert(
    fc.asyncProperty(streams, chunkSize, async (bytes, size) => {
      const result = await outcome(() => frames(chunked(bytes, size)));
      expect(result).toEqual(await outcome(() => frames([bytes])));
      if (typeof result !== 'string' && result.isAtRest)
        expect(Buffer.concat([...result.taken, result.passed])).toHaveLength(bytes.length);
    }),
    seeded(1500),
  );
});

test('the data of a damaged COPY is never more than what came', () => {
  fc.assert(
    fc.property(streams, chunkSize, (bytes, size) => {
      const reader = new CopyDataReader();
      const parts = Array.from(chunked(bytes, size), (chunk) => Object.values(reader.push(chunk)));
      expect(Buffer.concat(parts.flat()).length).toBeLessThanOrEqual(bytes.length);
    }),
    seeded(1500),
  );
});

test('a damaged start-up packet is refused, or can be sent on', async () => {
  const body = (parameters: Map<string, string>) => encodeStartup(parameters).subarray(4);
  await fc.assert(
    fc.asyncProperty(damaged(body(new Map(Object.entries({ user: 'ada', options: '' })))), async (bytes) => {
      const packet = await outcome(() => decodeStartup(bytes));
      if (typeof packet === 'string') expect(packet).toBe('violation');
      else if (packet.kind === 'startup')
        expect(decodeStartup(body(packet.parameters))).toEqual({ ...packet, minor: 0 });
    }),
    seeded(1500),
  );
});

test('any body gives fields and strings that encode back to the same', () => {
  fc.assert(
    fc.property(soup(['\0', 'S', 'M', '\xff']), fc.nat(3), (body, count) => {
      const frame = encode(Frontend.Parse, body);
      const fields = decodeErrorFields(frame);
      expect(decodeErrorFields(encodeErrorFields(0, fields))).toEqual(fields);
      const leading = decodeLeading(frame, count);
      if (leading)
        expect(Buffer.concat([...leading.strings.flatMap((text) => [text, Buffer.of(0)]), leading.rest])).toEqual(body);
    }),
    seeded(500),
  );
});

test('damaged SCRAM messages are violations or wrong passwords', async () => {
  const either = (text: string) =>
    fc.oneof(
      fc.constant(text),
      damaged(Buffer.from(text)).map((bytes) => bytes.toString('latin1')),
    );
  const verifier = mockVerifier(Buffer.of(1), 'ada');
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(SCRAM, SCRAM_PLUS),
      either('n,,n=,r=client'),
      either(`c=biws,r=clientserver,p=${'A'.repeat(43)}=`),
      async (mechanism, first, final) => {
        const exchange = new ScramExchange(verifier, Buffer.of(2), 'server');
        expect(await outcome(() => exchange.start(mechanism, first))).toMatch(/^(?:violation$|r=)/);
        expect(['violation', undefined]).toContain(await outcome(() => exchange.finish(final)));
      },
    ),
    seeded(1500),
  );
});
