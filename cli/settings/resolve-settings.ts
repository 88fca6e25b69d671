import path from 'node:path';
import { PgkitError } from '../../lib/errors.js';
import { likelyMeant } from '../../lib/nearest.js';
import type { Command } from '../command.js';
import { loadCommands } from '../load-commands.js';
import { formatWarning } from '../output/messages.js';
import { chooseTarget, refuseTwoTargets, type Origin } from './choose-target.js';
import { findConfigFile, isMapping, withFlagKeys, type ConfigFile } from './config-file.js';
import { checkValue, type OptionSpec, type OptionSpecs, type Settings, type SettingValue } from './option-spec.js';
import { DEFAULT_DATA_DIR } from './target.js';

interface Layer {
  get(name: string): unknown;
  /** What the user calls this setting here. */
  spell(name: string): string;
  folder?: string;
  section?: string;
}

function variableName(name: string): string {
  return `PGKIT_${name.toUpperCase().replaceAll('-', '_')}`;
}

/** Flags beat PGKIT_* variables, which beat the command's section of pgkit.yaml, which beats its top level. */
export async function resolveSettings(
  command: Command,
  flags: Record<string, unknown>,
  env: NodeJS.ProcessEnv,
): Promise<{ settings: Settings<OptionSpecs>; projectFolder: string | undefined }> {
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
  const { ignoresConfig } = command;
  const config = ignoresConfig === 'all' ? undefined : await findConfigFile(named, ignoresConfig !== 'above');
  const problems = config ? unknownKeys(config, await loadCommands()) : [];
  if (command.forgivesUnknownSettings)
    for (const message of problems.splice(0)) process.stderr.write(formatWarning({ message }));
  if (config) layers.push(...fileLayers(config, [command.name, command.sharesSettingsOf ?? []].flat()));

  const settings: Record<string, SettingValue | undefined> = {};
  const origins = new Map<string, Origin>();
  for (const [name, spec] of Object.entries(command.options)) {
    const counts = (layer: Layer, index: number): boolean =>
      index === 0 || !(spec.isFlagOnly || (spec.isOwn && layer.section !== command.name));
    const rank = layers.findIndex((layer, index) => counts(layer, index) && layer.get(name) !== undefined);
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
  const projectFolder = config?.isRoot ? path.relative('.', path.dirname(config.path)) || '.' : undefined;
  const hasFolder = 'data-dir' in command.options && (settings.url === undefined || command.isAboutServer);
  if (hasFolder && projectFolder !== undefined && projectFolder !== '.')
    settings['data-dir'] ??= path.join(projectFolder, DEFAULT_DATA_DIR);
  return { settings, projectFolder };
}

function withPathsFrom(
  folder: string,
  { type, pathKeys }: OptionSpec,
  value: SettingValue | undefined,
): SettingValue | undefined {
  if (pathKeys && isMapping(value)) {
    const parts = withFlagKeys(value);
    for (const key of pathKeys.filter((each) => each in parts))
      parts[key] = withPathsFrom(folder, { type: 'path', describe: '' }, parts[key] as SettingValue);
    return parts;
  }
  const resolve = (item: unknown): unknown =>
    typeof item === 'string' &&
    (type === 'path' || (type === 'name-or-path' && /[./]/.test(item) && !/^[\d.]*\d$/.test(item)))
      ? path.resolve(folder, item)
      : item;
  return (Array.isArray(value) ? value.map(resolve) : resolve(value)) as SettingValue | undefined;
}

function fileLayers({ path: file, entries }: ConfigFile, sections: string[]): Layer[] {
  const layer = (mapping: Record<string, unknown>, section?: string): Layer => ({
    section,
    get: (name) => mapping[name],
    spell: (name) => `${section === undefined ? '' : `${section}.`}${name} in ${file}`,
    folder: path.dirname(file),
  });
  const inSection = (name: string): Layer => layer(isMapping(entries[name]) ? withFlagKeys(entries[name]) : {}, name);
  // `init` and `url` name both an option and a command.
  const isSection = ([key, value]: [string, unknown]): boolean => ['init', 'url'].includes(key) && isMapping(value);
  const topLevel = Object.fromEntries(Object.entries(entries).filter((entry) => !isSection(entry)));
  return [...sections.map(inSection), layer(topLevel)];
}

function unknownKeys({ path: file, entries }: ConfigFile, commands: readonly Command[]): string[] {
  const keysOf = ({ options }: Command): string[] =>
    Object.keys(options).filter((key) => key !== 'config' && !options[key]?.isFlagOnly);
  const check = (key: string, known: string[], prefix = ''): string[] => {
    if (known.includes(key)) return [];
    const meant = likelyMeant(key, known);
    return [`${prefix}${key} in ${file} is not a setting${meant === undefined ? '' : `: did you mean ${meant}?`}`];
  };
  return Object.entries(entries).flatMap(([key, value]) => {
    const owner = commands.find(({ name }) => name === key);
    if (!owner || !isMapping(value)) return check(key, commands.flatMap(keysOf));
    return Object.keys(withFlagKeys(value)).flatMap((inner) => check(inner, keysOf(owner), `${key}.`));
  });
}
