const SECRETS = [
  /(\bpassword\s+\$\w*\$)([^$]*)/gi,
  /(\bpassword"?\s+E?')((?:[^']|'')*)/gi,
  /(\bpassword\s*=\s*)(''.*?''|'[^']*'|[^\s'&]+)/gi,
  /(:\/\/[^\s:/@]*:)([^\s]*)(?=@)/g,
];

/** Hides passwords in SQL, connection strings and URLs. `mask` gives what stands in for one. */
export function maskPasswords(text: string, mask: (secret: string) => string = () => '***'): string {
  return SECRETS.reduce(
    (masked, pattern) => masked.replace(pattern, (_match, lead: string, secret: string) => lead + mask(secret)),
    text,
  );
}
