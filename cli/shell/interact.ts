import fs from 'node:fs';
import path from 'node:path';
import { PgkitError, throwIfAborted } from '../../lib/errors.js';
import { completeRelation, completeSql } from '../../lib/query/completion.js';
import type { Splitter } from '../../lib/sql/splitter.js';
import { formatError } from '../output/messages.js';
import { printable } from '../output/printable.js';
import { COMMAND_NAMES } from './backslash-commands.js';
import { ScriptInput } from './script-input.js';
import type { ShellSession } from './shell-session.js';
import type { Shell } from './shell.js';
import { Abandoned, Terminal } from './terminal.js';

/** Ctrl-D. */
class Left extends Error {}

/** Prompts until the user leaves. An error ends only its statement. */
export async function interact(shell: Shell, signal: AbortSignal): Promise<void> {
  const { session } = shell;
  let isInterrupted = false;
  const terminal = new Terminal({
    prompt: (opened) => promptFor(session, opened),
    complete: (before, after) => complete(session, before, after),
    interrupt() {
      isInterrupted = true;
      shell.interrupt();
    },
  });
  const newInput = (): ScriptInput => {
    const input: ScriptInput = new ScriptInput('input', async (opened) => {
      if (opened === 'nothing') input.splitter.line = 1;
      const line = await terminal.read(opened);
      // Ctrl-D must not run half a statement, such as a DELETE without its WHERE.
      if (line === undefined) throw new Left();
      return line;
    });
    return input;
  };
  const close = (): void => terminal.close();
  signal.addEventListener('abort', close);
  try {
    for (let input = newInput(); !shell.hasQuit;) {
      await shell.runNext(input).catch((error: unknown) => {
        throwIfAborted(signal);
        if (error instanceof Left) shell.hasQuit = true;
        else if (error instanceof Abandoned) isInterrupted = true;
        else if (error instanceof PgkitError) process.stderr.write(formatError(error));
        else throw error;
      });
      // What else was on the line goes too.
      if (isInterrupted as boolean) [input, isInterrupted] = [newInput(), false];
    }
  } finally {
    signal.removeEventListener('abort', close);
    close();
  }
}

/** As psql's: the database, what is open, the transaction, and # for a superuser. */
function promptFor({ database, current: { connection } }: ShellSession, opened: Splitter['opened']): string {
  const status = connection.isLost ? 'I' : connection.client.getTransactionStatus();
  const transaction = status === 'T' ? '*' : status === 'E' ? '!' : '';
  const state = opened === 'nothing' ? '=' : opened === 'quote' ? "'" : '-';
  const rank = connection.parameters.get('is_superuser') === 'on' ? '#' : '>';
  return `${printable(database)}${state}${transaction}${rank} `;
}

async function complete(session: ShellSession, before: string, after: string): Promise<[string[], string]> {
  const [command = '', ...rest] = before.trimStart().split(' ');
  const argument = rest.at(-1);
  if (command.startsWith('\\') && argument === undefined)
    return [COMMAND_NAMES.filter((name) => name.startsWith(command)), command];
  if (command === '\\i' && argument !== undefined) return [filesStartingWith(argument), argument];
  let start = before.length;
  while (/[\p{L}\p{N}_$."]/u.test(before.charAt(start - 1))) start--;
  const [word, names] = [before.slice(start), await session.knownNames()];
  if (!names) return [[], word];
  const found = command.startsWith('\\')
    ? completeRelation(names, word)
    : completeSql(names, before.slice(0, start), word, after);
  return [found.filter((name) => name === printable(name)), word];
}

function filesStartingWith(start: string): string[] {
  const folder = start.slice(0, start.lastIndexOf('/') + 1);
  try {
    const entries = fs.readdirSync(path.resolve(folder), { withFileTypes: true });
    const files = entries.map((entry) => `${folder}${entry.name}${entry.isDirectory() ? '/' : ''}`);
    return files.filter((file) => file.startsWith(start) && file === printable(file));
  } catch {
    return [];
  }
}
