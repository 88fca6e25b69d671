export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function quoteQualifiedName(parts: readonly string[]): string {
  return parts.map(quoteName).join('.');
}

/** Reads the same whether standard_conforming_strings is on or off. */
export function quoteLiteral(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes('\\') ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted;
}

export function textArray(items: Iterable<string>): string {
  return `ARRAY[${Array.from(items, quoteLiteral).join(', ')}]::pg_catalog.text[]`;
}

export function dollarQuote(text: string, name = 'pgkit'): string {
  const taken = new Set<string | undefined>();
  for (const after of text.split(`$${name}`).slice(1)) taken.add(/^\d*(?=\$|$)/.exec(after)?.[0]);
  let suffix = '';
  for (let number = 1; taken.has(suffix); number++) suffix = String(number);
  const tag = `$${name}${suffix}$`;
  return tag + text + tag;
}

/** The name itself, from the form that quote_ident gives. */
export function unquoteName(quoted: string): string {
  return quoted.startsWith('"') ? quoted.slice(1, -1).replaceAll('""', '"') : quoted;
}
