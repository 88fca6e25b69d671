import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CopyDataReader } from '../../lib/wire/copy-data-reader.js';
import { DROP, FrameReader, ProtocolViolation } from '../../lib/wire/frame-reader.js';
import { encode } from '../../lib/wire/messages.js';
import { formatVerifier, makeVerifier, parseVerifier, SCRAM, SCRAM_PLUS, ScramExchange } from '../../lib/wire/scram.js';
import { decodeStartup } from '../../lib/wire/startup.js';
import { seeded } from '../support/property.js';
import { send } from '../support/wire-client.js';

const bytes = (maxLength: number) => fc.uint8Array({ maxLength }).map((array) => Buffer.from(array));

test('messages are passed, replaced, dropped and held alike however the stream is cut', () => {
  const replacement = Buffer.from('replaced');
  const [STREAM, KEEP, REPLACE, REMOVE, HOLD] = [0, 1, 2, 3, 4];
  fc.assert(
    fc.property(
      fc.array(fc.tuple(fc.nat(HOLD), bytes(20))),
      fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 }),
      fc.boolean(),
      (messages, cuts, resumesAtOnce) => {
        const output: Buffer[] = [];
        const reader = new FrameReader({
          wants: (type) => type !== STREAM,
          handle: (type) =>
            type === KEEP ? undefined : type === REPLACE ? replacement : type === REMOVE ? DROP : 'hold',
          pass: (piece) => output.push(piece),
        });
        const frames = messages.map(([type, body]) => encode(type, body));
        const input = Buffer.concat(frames);
        for (let start = 0, turn = 0; start < input.length; turn++) {
          reader.push(input.subarray(start, (start += cuts[turn % cuts.length]!)));
          if (resumesAtOnce) reader.resume();
        }
        while (reader.isHolding) reader.resume();
        expect(Buffer.concat(output)).toEqual(
          Buffer.concat(
            frames.flatMap((frame) => (frame[0]! <= KEEP ? frame : frame[0] === REPLACE ? replacement : [])),
          ),
        );
        expect(reader.isBetweenMessages).toBe(true);
      },
    ),
    seeded(1000),
  );
});

function throwsOnlyViolations(work: () => unknown): void {
  try {
    work();
  } catch (error) {
    expect(error).toBeInstanceOf(ProtocolViolation);
  }
}

test('random bytes are understood or refused, and nothing else', () => {
  const prefix = fc.constantFrom('', '00030000', '04d2162e').map((hex) => Buffer.from(hex, 'hex'));
  fc.assert(
    fc.property(prefix, bytes(40), (head, rest) => {
      throwsOnlyViolations(() => decodeStartup(Buffer.concat([head, rest])));
      throwsOnlyViolations(() =>
        new FrameReader({ wants: () => true, handle: () => undefined, pass: () => undefined }).push(rest),
      );
    }),
    seeded(2000),
  );
});

// The example of RFC 7677.
const verifier = await makeVerifier('pencil', Buffer.from('W22ZaJ0SNY7soEsUEjb6gQ==', 'base64'));
const SERVER_NONCE = '%hvYDpWUa2RaTCAfuxFIlj)hNlF$k0';
const FIRST = 'n,,n=user,r=rOprNGfwEbeRWgbNEkqO';
const FINAL = `c=biws,r=rOprNGfwEbeRWgbNEkqO${SERVER_NONCE},p=dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ=`;

test("SCRAM gives the RFC's own answer", () => {
  const exchange = new ScramExchange(parseVerifier(formatVerifier(verifier))!, undefined, SERVER_NONCE);
  exchange.start(SCRAM, FIRST);
  expect(exchange.finish(FINAL)).toBe('v=6rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4=');
});

test('no change to a SCRAM message lets it succeed or crash', () => {
  const whole = `${FIRST}\n${FINAL}`;
  fc.assert(
    fc.property(
      fc.nat(whole.length - 1),
      fc.nat(5),
      fc.string({ unit: fc.constantFrom(...Array.from(',=npyrcma\0\xff')), maxLength: 4 }),
      (at, removed, added) => {
        const changed = whole.slice(0, at) + added + whole.slice(at + removed);
        fc.pre(changed !== whole);
        const [first = '', final = ''] = changed.split('\n');
        const exchange = new ScramExchange(verifier, undefined, SERVER_NONCE);
        let result: string | undefined;
        throwsOnlyViolations(() => (exchange.start(SCRAM, first), (result = exchange.finish(final))));
        expect(result).toBeUndefined();
      },
    ),
    seeded(2000),
  );
});

test.for([
  [SCRAM, 'y', true, false],
  [SCRAM, 'y', false, true],
  [SCRAM, 'n', true, true],
  [SCRAM, 'p=tls-server-end-point', true, false],
  [SCRAM_PLUS, 'n', true, false],
  [SCRAM_PLUS, 'p=tls-unique', true, false],
  [SCRAM_PLUS, 'p=tls-server-end-point', false, false],
] as const)('%s with the flag %s, binding on offer: %s, goes on: %s', ([mechanism, flag, offered, goesOn]) => {
  const start = () =>
    new ScramExchange(verifier, offered ? Buffer.alloc(32) : undefined).start(mechanism, `${flag},,n=,r=abc`);
  if (goesOn) expect(start()).toMatch(/^r=abc/);
  else expect(start).toThrow(ProtocolViolation);
});

test('COPY data is parted from other messages wherever a chunk ends', () => {
  const message = (type: string, body: string) => send.raw(type, Buffer.from(body));
  const others = [message('H', 'abc'), message('N', 'd notice'), message('c', ''), message('Z', 'I')] as const;
  const stream = Buffer.concat([
    others[0],
    message('d', 'one\n'),
    message('d', ''),
    others[1],
    message('d', 'two\n'),
    others[2],
    others[3],
  ]);
  for (let size = 1; size <= stream.length; size++) {
    const reader = new CopyDataReader();
    const parts = Array.from({ length: Math.ceil(stream.length / size) }, (_, index) =>
      reader.push(Buffer.from(stream.subarray(index * size, (index + 1) * size))),
    );
    expect(Buffer.concat(parts.map(({ data }) => data)).toString()).toBe('one\ntwo\n');
    expect(Buffer.concat(parts.map(({ other }) => other))).toEqual(Buffer.concat(others));
  }
});
