import fc from 'fast-check';

/**
 * Text made of a format's own pieces, some in long runs, which is what makes a pattern backtrack.
 * A character is a byte.
 */
export function soup(pieces: string[], longestRun = 40): fc.Arbitrary<Buffer> {
  const piece = fc.constantFrom(...pieces);
  const run = fc.tuple(piece, fc.integer({ min: 2, max: longestRun })).map(([text, count]) => text.repeat(count));
  const anyByte = fc.nat(255).map((code) => String.fromCharCode(code));
  return fc
    .array(fc.oneof({ arbitrary: piece, weight: 12 }, { arbitrary: run, weight: 2 }, anyByte), {
      maxLength: 40,
      size: 'max',
    })
    .map((parts) => Buffer.from(parts.join(''), 'latin1'));
}

/** A valid input with a few stretches overwritten, removed or inserted, and perhaps cut short. */
export function damaged(valid: Buffer): fc.Arbitrary<Buffer> {
  const place = fc.noBias(fc.nat(valid.length));
  const bytes = fc.array(fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xff), fc.nat(255)), { maxLength: 4 });
  const edit = fc.tuple(place, bytes, fc.option(fc.nat(8), { freq: 2 }));
  return fc
    .tuple(fc.array(edit, { minLength: 1, maxLength: 3 }), fc.option(place, { freq: 2 }))
    .map(([edits, end]) =>
      edits
        .reduce(
          (input, [at, added, removed]) =>
            Buffer.concat([input.subarray(0, at), Buffer.from(added), input.subarray(at + (removed ?? added.length))]),
          valid,
        )
        .subarray(0, end ?? undefined),
    );
}

export const chunkSize = fc.integer({ min: 1, max: 64 });
