import { isMapping } from './config-file.js';

export interface OptionSpec {
  /**
   * A relative `path` in a configuration file counts from that file's folder. A `structure` can be given only there.
   */
  type: 'string' | 'path' | 'name-or-path' | 'boolean' | 'integer' | 'number' | 'structure';
  describe: string;
  alias?: string;
  /** What the help calls its value, where the type says too little. */
  valueName?: string;
  choices?: readonly string[];
  default?: string | boolean | number;
  /** It may be given several times, and becomes a list. */
  repeatable?: boolean;
  /** In a configuration file it may be a mapping, whose keys and values are joined by this. */
  joinsPairsWith?: string;
  /** The parts of a structure that are paths. */
  pathKeys?: readonly string[];
  /** A list in a stronger place comes after one in a weaker place, and does not replace it. */
  addsUp?: boolean;
  mayBeEmpty?: boolean;
  /** It says where the work is done, so two values contradict each other. Of any other flag, the last one counts. */
  namesTarget?: boolean;
  /** It consents to a loss or names the work itself, so neither a variable nor a file may give it. */
  isFlagOnly?: boolean;
  /** A variable or the top level of the file is meant for other commands' option of this name. */
  isOwn?: boolean;
  /** The command needs to know it, but has no flag for it. */
  isFileOnly?: boolean;
}

/** By the name of the long flag. */
export type OptionSpecs = Record<string, OptionSpec>;

/** The options that the command line can give. */
export function flagsOf(options: OptionSpecs): [name: string, spec: OptionSpec][] {
  return Object.entries(options).filter(([, { type, isFileOnly }]) => type !== 'structure' && !isFileOnly);
}

export type SettingValue = string | boolean | number | object;

type ValueOf<Spec extends OptionSpec> = Spec extends { repeatable: true }
  ? string[]
  : Spec extends { choices: readonly (infer Choice)[] }
    ? Choice
    : {
        string: string;
        path: string;
        'name-or-path': string;
        boolean: boolean;
        integer: number;
        number: number;
        structure: object;
      }[Spec['type']];

export type Settings<Specs extends OptionSpecs> = {
  [Name in keyof Specs]: ValueOf<Specs[Name]> | (Specs[Name] extends { default: unknown } ? never : undefined);
};

const BOOLEANS: Partial<Record<string, boolean>> = {
  true: true,
  yes: true,
  on: true,
  1: true,
  false: false,
  no: false,
  off: false,
  0: false,
};

/** A key with a list gives a pair for each item. YAML reads the word null as nothing. */
function withPairsJoined(item: unknown, { joinsPairsWith }: OptionSpec): unknown[] {
  if (joinsPairsWith === undefined || !isMapping(item)) return [item];
  return Object.entries(item).flatMap(([key, values]) =>
    [values].flat().map((value) => (isMapping(value) ? value : `${key}${joinsPairsWith}${String(value)}`)),
  );
}

/**
 * Gives the value, or a phrase that says what it should be.
 * The value is never repeated: it may be a URL with a password.
 */
export function checkValue(spec: OptionSpec, given: unknown): { value: SettingValue } | { problem: string } {
  if (spec.type === 'structure')
    return typeof given === 'object' && given !== null
      ? { value: given }
      : { problem: 'must be a list or a mapping in the settings file' };
  const items = (Array.isArray(given) ? given : [given]).flatMap((item) => withPairsJoined(item, spec));
  const texts = items.flatMap((item) => (['string', 'number', 'boolean'].includes(typeof item) ? [String(item)] : []));
  if (
    texts.length < items.length ||
    (texts.includes('') && !spec.mayBeEmpty) ||
    (texts.length !== 1 && !spec.repeatable)
  )
    return { problem: 'needs a value' };
  if (spec.repeatable) return { value: texts };
  const text = texts[0] ?? '';
  if (spec.type === 'boolean') {
    const value = BOOLEANS[text.toLowerCase()];
    return typeof value === 'boolean' ? { value } : { problem: 'must be true or false' };
  }
  if (spec.type === 'number')
    return /^\d{1,6}(?:\.\d+)?$/.test(text) ? { value: Number(text) } : { problem: 'must be a number' };
  if (spec.type === 'integer')
    return /^\d{1,15}$/.test(text) ? { value: Number(text) } : { problem: 'must be a whole number' };
  return !spec.choices || spec.choices.includes(text)
    ? { value: text }
    : { problem: `must be one of ${spec.choices.join(', ')}` };
}
