/** Replaces the bytes from `start` up to `end`. */
export interface Edit {
  start: number;
  end: number;
  text: string;
}

/** Applies edits that do not overlap. */
export function applyEdits(bytes: Buffer, edits: readonly Edit[]): Buffer {
  const parts: Buffer[] = [];
  let copied = 0;
  for (const edit of edits.toSorted((left, right) => left.start - right.start)) {
    parts.push(bytes.subarray(copied, edit.start), Buffer.from(edit.text));
    copied = edit.end;
  }
  return Buffer.concat([...parts, bytes.subarray(copied)]);
}

/** Removes a range, keeping as many characters and lines so that PostgreSQL's error positions still fit. */
export function blankOut(bytes: Buffer, start: number, end: number): Edit {
  return { start, end, text: bytes.toString('utf8', start, end).replace(/[^\n]/gu, ' ') };
}
