import { BUILT_IN_PRESETS } from '../lib/compat/presets.js';
import type { Command } from './command.js';
import { flagsOf, type OptionSpec } from './settings/option-spec.js';

/* The scripts hold all that they offer, so that a key press starts no process. */

const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
const valuesOf = (name: string, { choices }: OptionSpec): readonly string[] | undefined =>
  name === 'compat' ? BUILT_IN_PRESETS : choices;
const flagName = (name: string, spec: OptionSpec): string => (spec.default === true ? `no-${name}` : name);

function bashCase({ name: command, options, operands }: Command): string {
  const flags = flagsOf(options);
  const values = flags.flatMap(([name, spec]) => {
    const patterns = [`--${name}`, ...(spec.alias ? [`-${spec.alias}`] : [])].join('|');
    return spec.type === 'boolean' ? [] : `${patterns}) words=${quoted(valuesOf(name, spec)?.join(' ') ?? '')} ;;`;
  });
  const names = [...flags.map(([name, spec]) => `--${flagName(name, spec)}`), '--help'];
  return `    ${command})
      flags=${quoted(names.join(' '))}
      case $previous in
        ${[...values, `${command}) words=${quoted(operands.words?.join(' ') ?? '')} ;;`].join('\n        ')}
      esac ;;`;
}

/** Where it offers nothing, the shell offers files. */
function bash(commands: readonly Command[]): string {
  return `_pgkit() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]} flags='--help --version' words=''
  [ "$COMP_CWORD" = 1 ] && words=${quoted(commands.map(({ name }) => name).join(' '))}
  [ "$COMP_CWORD" = 1 ] || case \${COMP_WORDS[1]} in
${commands.map(bashCase).join('\n')}
  esac
  case $current in -*) words=$flags ;; esac
  local word
  COMPREPLY=()
  for word in $words; do case $word in "$current"*) COMPREPLY+=("$word") ;; esac; done
}
complete -o default -F _pgkit pgkit
`;
}

function zsh(commands: readonly Command[]): string {
  return `(( $+functions[compdef] )) || { autoload -Uz compinit && compinit }
autoload -Uz bashcompinit && bashcompinit
${bash(commands)}`;
}

function fish(commands: readonly Command[]): string {
  const lines = commands.flatMap(({ name: command, summary, options, operands }) => {
    const within = `-n ${quoted(`__fish_seen_subcommand_from ${command}`)}`;
    const flags = flagsOf(options).map(([name, spec]) => {
      const values = valuesOf(name, spec);
      const value = values ? ` -x -a ${quoted(values.join(' '))}` : spec.type === 'boolean' ? '' : ' -r';
      const short = spec.alias ? ` -s ${spec.alias}` : '';
      return `${within} -l ${flagName(name, spec)}${short}${value} -d ${quoted(spec.describe)}`;
    });
    const words = operands.words ? [`${within} -f -a ${quoted(operands.words.join(' '))}`] : [];
    return [`-n __fish_use_subcommand -f -a ${command} -d ${quoted(summary)}`, ...words, ...flags];
  });
  return lines.map((line) => `complete -c pgkit ${line}\n`).join('');
}

export const COMPLETION_SCRIPTS = { bash, zsh, fish };
