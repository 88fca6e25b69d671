import fs from 'node:fs';
import path from 'node:path';
import { messageOf, PgkitError } from '../errors.js';
import { packageRoot } from '../package-root.js';
import type { CompatOptions } from './compat-types.js';
import { FEATURE_NAMES, isFeature, type Action, type Feature } from './features.js';
import type { PresetFile } from './preset-schema.js';

export const BUILT_IN_PRESETS = ['strict', 'permissive', 'pg-dump', 'supabase', 'portable'] as const;

export interface Preset {
  name: string;
  description: string;
  actions: Record<Feature, Action>;
  /** Platforms that every database has from the start. */
  platforms: 'supabase'[];
}

/** The preset that the options name, with their overrides. */
export async function resolvePreset(
  { compat, silentlyAccept = [], reject = [] }: CompatOptions,
  fallback: string,
): Promise<Preset> {
  const [skipped, rejected] = [featuresOf(silentlyAccept, '--silently-accept'), featuresOf(reject, '--reject')];
  const both = skipped.filter((feature) => rejected.includes(feature));
  if (both.length > 0)
    throw new PgkitError('usage', `${both.join(', ')} cannot be both silently accepted and rejected`);
  const preset = await loadPreset(compat ?? fallback);
  for (const feature of skipped) preset.actions[feature] = 'skip';
  for (const feature of rejected) preset.actions[feature] = 'reject';
  return preset;
}

/** False if `resolvePreset` is sure to succeed. */
export function mayHaveMistake({ compat, silentlyAccept = [], reject = [] }: CompatOptions): boolean {
  const isBuiltIn = compat === undefined || BUILT_IN_PRESETS.some((name) => name === compat);
  return !isBuiltIn || silentlyAccept.length + reject.length > 0;
}

function featuresOf(lists: readonly string[], flag: string): Feature[] {
  const names = lists
    .flatMap((list) => list.split(','))
    .map((name) => name.trim().toLowerCase())
    .filter(Boolean);
  const unknown = names.filter((name) => !isFeature(name));
  if (unknown.length === 0) return names.filter(isFeature);
  throw new PgkitError('usage', `${flag} names no feature with "${unknown.join('", "')}"`, {
    hint: `the features are ${FEATURE_NAMES.join(', ')}`,
  });
}

/** `extending` are the files that led here; a relative path counts from the last of them. */
export async function loadPreset(name: string, extending: string[] = []): Promise<Preset> {
  const builtIn = (BUILT_IN_PRESETS as readonly string[]).includes(name);
  const child = extending.at(-1);
  const file = builtIn
    ? path.join(packageRoot, 'presets', `${name}.yaml`)
    : path.resolve(child ? path.dirname(child) : '.', name);
  const origin = child ? `extend in ${child}` : '--compat';
  if (extending.includes(file)) throw new PgkitError('usage', `${origin} leads back to ${name}`);
  if (!fs.existsSync(file)) {
    throw new PgkitError('usage', `${origin} names "${name}", which is neither a preset nor a file`, {
      hint: `the presets are ${BUILT_IN_PRESETS.join(', ')}`,
    });
  }
  const { parse } = await import('yaml');
  let content: unknown;
  try {
    content = parse(fs.readFileSync(file, 'utf8'), { logLevel: 'error' }) ?? {};
  } catch (error) {
    throw new PgkitError('usage', `cannot read the preset ${name}`, { detail: messageOf(error) });
  }
  // A test validates the built-in ones, which spares every run from loading the validator.
  const own = builtIn ? (content as PresetFile) : (await import('./preset-schema.js')).validatePreset(content, name);
  const base = own.extend === undefined ? undefined : await loadPreset(own.extend, [...extending, file]);
  const allRun = Object.fromEntries(FEATURE_NAMES.map((feature) => [feature, 'run'])) as Preset['actions'];
  return {
    name,
    description: own.description ?? '',
    actions: { ...allRun, ...base?.actions, ...own.features },
    platforms: own.platforms ?? base?.platforms ?? [],
  };
}
