/** Asks at the terminal. Anything but a yes is a no. */
export async function confirm(question: string, signal: AbortSignal): Promise<boolean> {
  const { createInterface } = await import('node:readline/promises');
  // As a terminal, readline would take Ctrl-C for itself.
  const prompt = createInterface({ input: process.stdin, output: process.stderr, terminal: false });
  const ended = new Promise<string>((resolve) => prompt.once('close', () => resolve('')));
  const answer = prompt.question(`${question} [y/N] `, { signal }).catch(() => '');
  return /^y(?:es)?$/i.test((await Promise.race([answer, ended]).finally(() => prompt.close())).trim());
}
