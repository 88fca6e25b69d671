import type { Ora } from 'ora';

/** One line of progress on a terminal's standard error, and nothing anywhere else. */
export class ProgressLine {
  static async start(isWanted = true): Promise<ProgressLine> {
    if (!isWanted || !process.stderr.isTTY || process.env.TERM === 'dumb') return new ProgressLine(undefined);
    const { default: ora } = await import('ora');
    // Left to itself, ora would consume standard input and install signal handlers to restore the cursor.
    return new ProgressLine(ora({ discardStdin: false, hideCursor: false, isEnabled: process.stderr.columns > 0 }));
  }

  private constructor(private readonly spinner: Ora | undefined) {}

  show(text: () => string): void {
    if (!this.spinner?.isEnabled) return;
    this.spinner.text = text().slice(0, Math.max(10, process.stderr.columns - 4));
    if (!this.spinner.isSpinning) this.spinner.start();
  }

  /** Prints without mixing with the line. */
  print(stream: NodeJS.WriteStream, text: string): void {
    this.spinner?.clear();
    stream.write(text);
  }

  stop(): void {
    this.spinner?.stop();
  }
}
