/** What pgkit does with a command of psql. */
export type Treatment =
  /** It only shows something, or shapes what is shown, so it is passed over. */
  | 'display'
  /** The same, unless it names a file or a program to write to. */
  | 'output'
  | 'conditional'
  /** It changes what psql itself remembers: see meta-commands.ts. */
  | 'state'
  /** It works on the statement that has begun, or else on the last one: see query-commands.ts. */
  | 'query'
  /** It reads a file, or works on the database: see command-runner.ts. */
  | 'action'
  | 'shell'
  | 'editor'
  | 'export';

/** Those of psql 9.6 to 18, by their short names. */
const COMMANDS: Record<Treatment, string> = {
  display: `? a C conninfo copyright errverbose f h H p pset t T timing x
    startpipeline syncpipeline endpipeline flush flushrequest getresults`,
  output: 'o s w',
  conditional: 'if elif else endif',
  state: 'cd getenv prompt restrict set setenv unrestrict unset',
  query: 'bind bind_named close_prepared crosstabview g gdesc gexec gset gx parse r sendpipeline watch',
  action: 'c copy echo encoding i ir lo_import lo_unlink password q qecho warn',
  shell: '!',
  editor: 'e ef ev',
  export: 'lo_export',
};

const LONG_NAMES = new Map(
  Object.entries({
    ...{ connect: 'c', edit: 'e', help: 'h', html: 'H', include: 'i', include_relative: 'ir' },
    ...{ out: 'o', print: 'p', quit: 'q', reset: 'r', write: 'w' },
  }),
);

/** The commands that list objects or show their source. psql reads only the first letters of one that begins with d. */
const LISTINGS = [
  /^d(?:$|[+SxaAbcCdDEfFgilLmnoOpPstTuvXy]|e[stuw]|r(?:ds|g)|R[ps])/,
  /^(?:l|list|lo_list|sf|sv|z)[+Sx]{0,3}$/,
];

const TREATMENTS = new Map(
  Object.entries(COMMANDS).flatMap(([treatment, names]) =>
    names.split(/\s+/).map((name): [string, Treatment] => [name, treatment as Treatment]),
  ),
);

export interface KnownCommand {
  /** The short one. */
  name: string;
  treatment: Treatment;
}

/** Undefined for a command that psql does not have. */
export function lookUpCommand(written: string): KnownCommand | undefined {
  if (written.startsWith('!')) return { name: '!', treatment: 'shell' };
  // psql takes some of these with a semicolon, and none of them can do harm.
  const bare = withoutSemicolons(written);
  const short = LONG_NAMES.get(bare) ?? bare;
  if (TREATMENTS.get(short) === 'display' || LISTINGS.some((pattern) => pattern.test(bare)))
    return { name: short, treatment: 'display' };
  const name = written.toLowerCase() === 'copy' ? 'copy' : (LONG_NAMES.get(written) ?? written);
  const treatment = TREATMENTS.get(name);
  return treatment && { name, treatment };
}

/** psql drops them from the end of a file's name, and of some other arguments. */
export function withoutSemicolons(word: string): string {
  return word.replace(/(?<!;);+$/, '');
}

/** Whether writing to it leaves no file behind. */
export function isNoFile(target: string): boolean {
  return /^(?:\/dev\/(?:null|stdout|stderr)|nul|)$/i.test(withoutSemicolons(target));
}
