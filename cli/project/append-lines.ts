import fs from 'node:fs';

/** What has to be added to a file's text for these lines to follow it, with its own kind of line ends. */
export function additionTo(text: string, lines: readonly string[]): string {
  const lineEnd = text.includes('\r\n') ? '\r\n' : '\n';
  return (text === '' || text.endsWith('\n') ? '' : lineEnd) + lines.map((line) => line + lineEnd).join('');
}

/** `mode` is for a new file. */
export function appendLines(file: string, lines: readonly string[], mode = 0o666): void {
  fs.appendFileSync(file, additionTo(fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '', lines), { mode });
}
