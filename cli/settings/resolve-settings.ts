import path from 'node:path';
import { PgkitError } from '../../lib/errors.js';
import type { Command } from '../command.js';
import { loadCommands } from '../load-commands.js';
import { chooseTarget, refuseTwoTargets, type Origin } from './choose-target.js';
import { isMapping, readConfigFile, withFlagKeys, type ConfigFile } from './config-file.js';
import { checkValue, type OptionSpec, type OptionSpecs, type Settings, type SettingValue } from './option-spec.js';

interface Layer {
  get(name: string): unknown;
  /** What the user calls this setting here. */
  spell(name: string): string;
  folder?: string;
}

function variableName(name: string): string {
  return `PGKIT_${name.toUpperCase().replaceAll('-', '_')}`;
}

/** Flags beat PGKIT_* variables, which beat the command's section of pgkit.yaml, which beats its top level. */
export async function resolveSettings(
  command: Command,
  flags: Record<string, unknown>,
  env: NodeJS.ProcessEnv,
): Promise<Settings<OptionSpecs>> {
  refuseTwoTargets(command.options, flags);
  const lastGiven = (name: string): unknown => {
    const given = flags[name];
    return Array.isArray(given) && !command.options[name]?.repeatable ? given.at(-1) : given;
  };
  const layers: Layer[] = [
    { get: lastGiven, spell: (name) => `--${name}` },
    { get: (name) => env[variableName(name)] || undefined, spell: variableName },
  ];
  const named = layers.map((layer) => layer.get('config')).find((value) => typeof value === 'string');
  const config = await readConfigFile(named);
  const problems = config ? unknownKeys(config, await loadCommands()) : [];
  if (config) layers.push(...fileLayers(config, command.sharesSettingsOf ?? command.name));

  const settings: Record<string, SettingValue | undefined> = {};
  const origins = new Map<string, Origin>();
  for (const [name, spec] of Object.entries(command.options)) {
    const rank = layers.findIndex((layer) => layer.get(name) !== undefined);
    const layer = layers[rank];
    if (layer) origins.set(name, { rank, spelling: layer.spell(name) });
    const given = spec.addsUp ? layers.toReversed().flatMap((each) => each.get(name) ?? []) : layer?.get(name);
    const checked = layer ? checkValue(spec, given) : { value: spec.default };
    if ('problem' in checked) problems.push(`${layer?.spell(name) ?? name} ${checked.problem}`);
    else
      settings[name] = layer?.folder === undefined ? checked.value : withPathsFrom(layer.folder, spec, checked.value);
  }
  if (problems.length > 0) {
    throw new PgkitError(
      'usage',
      problems.length === 1 ? (problems[0] ?? '') : `${problems.length} settings are wrong`,
      {
        detail: problems.length > 1 ? problems.join('\n') : undefined,
      },
    );
  }
  await chooseTarget(settings, origins);
  return settings;
}

function withPathsFrom(
  folder: string,
  { type }: OptionSpec,
  value: SettingValue | undefined,
): SettingValue | undefined {
  const resolve = (item: unknown): unknown =>
    typeof item === 'string' &&
    (type === 'path' || (type === 'name-or-path' && /[./]/.test(item) && !/^[\d.]*\d$/.test(item)))
      ? path.resolve(folder, item)
      : item;
  return (Array.isArray(value) ? value.map(resolve) : resolve(value)) as SettingValue | undefined;
}

function fileLayers({ path: file, entries }: ConfigFile, commandName: string): Layer[] {
  const section = entries[commandName];
  const layer = (mapping: Record<string, unknown>, prefix: string): Layer => ({
    get: (name) => mapping[name],
    spell: (name) => `${prefix}${name} in ${file}`,
    folder: path.dirname(file),
  });
  return [layer(isMapping(section) ? withFlagKeys(section) : {}, `${commandName}.`), layer(entries, '')];
}

function unknownKeys({ path: file, entries }: ConfigFile, commands: readonly Command[]): string[] {
  const knows = ({ options }: Command, key: string): boolean => key !== 'config' && Object.hasOwn(options, key);
  const unknown = Object.entries(entries).flatMap(([key, value]) => {
    const owner = commands.find(({ name }) => name === key);
    if (!owner || !isMapping(value)) return commands.some((command) => knows(command, key)) ? [] : [key];
    return Object.keys(withFlagKeys(value)).flatMap((inner) => (knows(owner, inner) ? [] : [`${key}.${inner}`]));
  });
  return unknown.map((key) => `${key} in ${file} is not a setting`);
}
