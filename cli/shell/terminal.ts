import { createInterface, type Interface } from 'node:readline/promises';
import type { Splitter } from '../../lib/sql/splitter.js';
import { History, HISTORY_SIZE, LINE_BREAK } from './history.js';

type Opened = Splitter['opened'];

/** Ctrl-C at the prompt: what has been typed of the statement is given up. */
export class Abandoned extends Error {}

export interface TerminalHost {
  prompt(opened: Opened): string;
  /** Gives the candidates, and the word that they are to replace. */
  complete(before: string, after: string): Promise<[candidates: string[], word: string]>;
  /** Ctrl-C while no line is being asked for. */
  interrupt(): void;
}

/** The line editor. Lines that are typed or pasted ahead wait for their turn. */
export class Terminal {
  private readonly editor: Interface;
  private readonly history = new History();
  private entries = this.history.load();
  private newest = this.entries[0];
  private readonly lines: string[] = [];
  private isClosed = false;
  private waiting: { wake: () => void; fail: (error: Error) => void } | undefined;
  /** The lines of the statement that is being typed, for one entry of the history. */
  private entry = '';
  private lastLine = '';

  constructor(private readonly host: TerminalHost) {
    const editor: Interface = createInterface({
      ...{ input: process.stdin, output: process.stdout, terminal: true },
      ...{ history: this.entries, historySize: HISTORY_SIZE },
      completer: () => {
        const before = this.entry.replaceAll(LINE_BREAK, '\n') + editor.line.slice(0, editor.cursor);
        return host.complete(before, editor.line.slice(editor.cursor));
      },
    });
    this.editor = editor;
    // The editor would keep each line by itself. It tells of a line that repeats the last one, too.
    editor.on('history', (entries) => {
      if (entries[0] !== this.newest) entries.shift();
      this.entries = entries;
    });
    editor.on('line', (line) => {
      this.lines.push(line);
      this.waiting?.wake();
    });
    editor.on('SIGINT', () => this.interrupt());
    editor.on('SIGCONT', () => editor.resume());
    editor.on('close', () => {
      this.isClosed = true;
      this.waiting?.wake();
    });
  }

  async read(opened: Opened): Promise<Buffer | undefined> {
    this.noteEndOfLine(opened);
    if (this.lines.length === 0 && !this.isClosed) {
      this.editor.setPrompt(this.host.prompt(opened));
      this.editor.prompt(true);
      await new Promise<void>((wake, fail) => (this.waiting = { wake, fail })).finally(
        () => (this.waiting = undefined),
      );
    }
    const line = this.lines.shift();
    if (line === undefined) {
      process.stdout.write('\n');
      return undefined;
    }
    this.lastLine = line;
    this.entry += line;
    // As in psql, for those who do not know the way out.
    const text = opened === 'nothing' ? line.replace(/^(?:exit|quit);?$/i, '\\q').replace(/^help;?$/i, '\\?') : line;
    return Buffer.from(`${text.replaceAll(LINE_BREAK, '\n')}\n`);
  }

  close(): void {
    this.noteEndOfLine('nothing');
    this.editor.close();
  }

  private noteEndOfLine(opened: Opened): void {
    if (opened === 'statement' || opened === 'quote') {
      const breakMatters = opened === 'quote' || /--|\\/.test(this.lastLine);
      this.entry += breakMatters ? LINE_BREAK : ' ';
      return;
    }
    const entry = this.entry.trimEnd();
    this.entry = '';
    if (entry === '' || entry === this.newest) return;
    this.entries.unshift((this.newest = entry));
    this.history.save(entry);
  }

  private interrupt(): void {
    const { editor, waiting } = this;
    this.lines.length = 0;
    if (!waiting) return this.host.interrupt();
    editor.write(null, { ctrl: true, name: 'e' });
    process.stdout.write('^C\n');
    editor.setPrompt('');
    editor.write(null, { ctrl: true, name: 'u' });
    this.entry = '';
    waiting.fail(new Abandoned());
  }
}
