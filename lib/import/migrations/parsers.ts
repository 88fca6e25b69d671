import { createRequire } from 'node:module';

// Loaded on first use, since most imports read no configuration.
const load = createRequire(import.meta.url);

export const toml = (): typeof import('smol-toml') => load('smol-toml') as typeof import('smol-toml');
export const yaml = (): typeof import('yaml') => load('yaml') as typeof import('yaml');
