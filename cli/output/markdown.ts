/** Longer than any run of backticks in the text, which therefore stays text. */
function fenceFor(text: string, least: number): string {
  return '`'.repeat((text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), least));
}

export function codeBlock(language: string, text: string): string {
  const fence = fenceFor(text, 3);
  return `${fence}${language}\n${text}\n${fence}\n`;
}

/** For text on one line. */
export function codeSpan(text: string): string {
  const [fence, padding] = [fenceFor(text, 1), text.includes('`') ? ' ' : ''];
  return fence + padding + text + padding + fence;
}
