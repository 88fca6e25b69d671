import type { Adaptation } from '../compat-types.js';
import type { Draft } from '../draft.js';
import { releaseName, type Release } from './removed-names.js';

/** Whether to repair what `release` changed: the server is that new, and the preset wants it. */
export async function repairsSince(draft: Draft, release: Release): Promise<boolean> {
  return (await draft.context.facts.majorVersion()) >= release && draft.removes('version');
}

export function replaced(kind: string, name: string, release: Release, successor: string): Adaptation {
  const detail = `${releaseName(release)} removed it, so ${successor} is used`;
  return { feature: 'version', action: 'changed', kind, name, detail };
}

export function leftOut(kind: string, name: string, release: Release): Adaptation {
  return { feature: 'version', action: 'skipped', kind, name, detail: `${releaseName(release)} removed it` };
}
