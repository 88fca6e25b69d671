import type { OptionSpecs, Settings } from './settings/option-spec.js';

export const ExitStatus = { done: 0, failed: 1, wrongCall: 2, partial: 3 } as const;

export interface Invocation<Specs extends OptionSpecs> {
  operands: string[];
  settings: Settings<Specs>;
  /** Whether the command line has this option, rather than only a variable or a file. */
  hasFlag: (name: keyof Specs & string) => boolean;
  /** Fires on SIGINT, SIGTERM and SIGHUP. */
  signal: AbortSignal;
}

export interface Command<Specs extends OptionSpecs = OptionSpecs> {
  name: string;
  /** As the usage line shows them, and how many there may be. */
  operands: { usage: string; min: number; max: number };
  summary: string;
  options: Specs;
  /** The command whose section of pgkit.yaml it reads, if not its own. */
  sharesSettingsOf?: string;
  examples: [command: string, meaning: string][];
  /** Gives the exit status. Whatever only this command needs is imported here, to keep start-up quick. */
  run(invocation: Invocation<Specs>): Promise<number>;
}

export function defineCommand<const Specs extends OptionSpecs>(command: Command<Specs>): Command<Specs> {
  return command;
}
