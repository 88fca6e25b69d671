import type { OptionSpecs, Settings } from './settings/option-spec.js';

export const ExitStatus = { done: 0, failed: 1, wrongCall: 2, partial: 3, found: 4 } as const;

export interface Invocation<Specs extends OptionSpecs> {
  operands: string[];
  settings: Settings<Specs>;
  /** Whether the command line has this option, rather than only a variable or a file. */
  hasFlag: (name: keyof Specs & string) => boolean;
  /** The folder of the settings file, if that says `root: true`. */
  projectFolder: string | undefined;
  /** Loads all of pgkit's commands. */
  commands: () => Promise<Command[]>;
  /** Fires on SIGINT, SIGTERM and SIGHUP. */
  signal: AbortSignal;
}

export interface Command<Specs extends OptionSpecs = OptionSpecs> {
  name: string;
  /** As the usage line shows them, and how many there may be. */
  operands: { usage: string; min: number; max: number; /** What the first may be. */ words?: readonly string[] };
  summary: string;
  options: Specs;
  /** A command whose section of pgkit.yaml it reads after its own. */
  sharesSettingsOf?: string;
  /** It is about a server, whose password is in the data folder even where the data is not. */
  isAboutServer?: boolean;
  /** It reads no settings file, or none of a folder above. */
  ignoresConfig?: 'all' | 'above';
  /** A misspelt key in the settings file must not keep the user from a server that is running. */
  forgivesUnknownSettings?: true;
  examples: [command: string, meaning: string][];
  /** Gives the exit status. Whatever only this command needs is imported here, to keep start-up quick. */
  run(invocation: Invocation<Specs>): Promise<number>;
}

export function defineCommand<const Specs extends OptionSpecs>(command: Command<Specs>): Command<Specs> {
  return command;
}
