import { z } from 'zod';
import { PgkitError } from '../errors.js';
import { ACTIONS, FEATURE_NAMES, type Action, type Feature } from './features.js';

export interface PresetFile {
  description?: string;
  extend?: string;
  features?: Partial<Record<Feature, Action>>;
  platforms?: 'supabase'[];
}

const action = z.enum(ACTIONS, `must be one of ${ACTIONS.join(', ')}`);

const schema = z.strictObject(
  {
    description: z.string('must be text').optional(),
    extend: z.string("must be a preset's name or a file").optional(),
    features: z
      .strictObject(
        Object.fromEntries(FEATURE_NAMES.map((name) => [name, action.optional()])),
        'must map features to actions',
      )
      .optional(),
    platforms: z.array(z.enum(['supabase'], 'must be supabase'), 'must be a list').optional(),
  },
  'must be a mapping',
);

export function validatePreset(content: unknown, name: string): PresetFile {
  const result = schema.safeParse(content);
  if (result.success) return result.data;
  const problems = result.error.issues.flatMap((issue) => {
    if (issue.code !== 'unrecognized_keys') return `${issue.path.join('.') || 'the file'} ${issue.message}`;
    const known = issue.path.length > 0 ? FEATURE_NAMES : Object.keys(schema.shape);
    return issue.keys.map((key) => `${[...issue.path, key].join('.')} is not known; choose from ${known.join(', ')}`);
  });
  throw new PgkitError('usage', `the preset ${name} is not valid`, { detail: problems.join('\n') });
}
