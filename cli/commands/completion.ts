import { PgkitError } from '../../lib/errors.js';
import { defineCommand, ExitStatus } from '../command.js';

const SHELLS = ['bash', 'zsh', 'fish'] as const;

export const completionCommand = defineCommand({
  name: 'completion',
  operands: { usage: SHELLS.join('|'), min: 1, max: 1, words: SHELLS },
  summary: "Print the script that makes your shell complete pgkit's commands",
  options: {},
  ignoresConfig: 'all',
  examples: [
    ['eval "$(pgkit completion bash)"', 'In ~/.bashrc; the same with zsh in ~/.zshrc'],
    ['pgkit completion fish | source', 'In ~/.config/fish/config.fish'],
  ],

  async run({ operands: [name], commands }) {
    const shell = SHELLS.find((known) => known === name);
    if (!shell) throw new PgkitError('usage', `the shells are ${SHELLS.join(', ')}`);
    const { COMPLETION_SCRIPTS } = await import('../completion-scripts.js');
    process.stdout.write(COMPLETION_SCRIPTS[shell](await commands()));
    return ExitStatus.done;
  },
});
