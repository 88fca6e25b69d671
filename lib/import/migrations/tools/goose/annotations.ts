/** What a line such as `-- +goose Up` says, in lower case. Undefined for any other line. */
export function annotationOf(line: string): string | undefined {
  if (!line.includes('+goose')) return undefined;
  const bare = line.replaceAll('--', '').trim();
  if (!line.trimStart().startsWith('--') || !bare.startsWith('+goose')) return undefined;
  return bare.slice('+goose'.length).trim().toLowerCase();
}
