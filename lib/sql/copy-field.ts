const ESCAPES: Partial<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

/** For a field as COPY TO writes it, which uses no octal or hexadecimal escapes, and that is not null. */
export function unescapeField(field: string): string {
  return field.replace(/\\(.)/gs, (_escape, letter: string) => ESCAPES[letter] ?? letter);
}

export function valueOfField(field: string): string | null {
  if (!field.includes('\\')) return field;
  return field === '\\N' ? null : unescapeField(field);
}
