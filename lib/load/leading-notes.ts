const NOTE_OR_BLANK = /(?:#[^\r\n]*|[ \t,;]*)(?:\r\n|\n|\r)/y;

export interface LeadingNotes {
  /** How many lines they take, with any empty ones among and after them. */
  lines: number;
  /** The last line that is a note. */
  lastLine: number;
  /** Each has a space after its mark, unlike `#1` or `#ff0000`. */
  isProse: boolean;
  /** The text with an empty line for each of those, so that line numbers stay. */
  blanked: Buffer;
}

/** The lines that open a file with `#`, as instruments and data portals write them. None if later rows open with it too. */
export function leadingNotes(bytes: Buffer): LeadingNotes | undefined {
  const text = bytes.toString('latin1');
  let [end, lines, lastLine, isProse] = [0, 0, 0, true];
  NOTE_OR_BLANK.lastIndex = 0;
  for (let line; (line = NOTE_OR_BLANK.exec(text)?.[0]) !== undefined; end += line.length) {
    lines++;
    if (!line.startsWith('#')) continue;
    lastLine = lines;
    isProse &&= /^#[\s#]/.test(line);
  }
  const rest = text.slice(end);
  if (lastLine === 0 || !/[^\s,;]/.test(rest) || /^#/m.test(rest)) return undefined;
  const ending = /\r\n$|[\r\n]$/.exec(text.slice(0, end))?.[0] ?? '\n';
  return { lines, lastLine, isProse, blanked: Buffer.concat([Buffer.from(ending.repeat(lines)), bytes.subarray(end)]) };
}
