import { start, until } from './processes.js';

/** Runs `pgkit serve` on a free port while `use` works. Its URL has no password. */
export async function whileServing<Result>(
  cli: string,
  args: string[],
  options: Parameters<typeof start>[2],
  use: (url: string) => Promise<Result>,
): Promise<Result> {
  const { child, output, finished } = start(process.execPath, [cli, 'serve', '--port', '0', ...args], options);
  try {
    await until('the server', () => output.stdout.includes('\n') || child.exitCode !== null);
    if (child.exitCode !== null) throw new Error(`pgkit serve did not start:\n${(await finished).stderr}`);
    return await use(output.stdout.trim());
  } finally {
    child.kill('SIGTERM');
    await finished;
  }
}
