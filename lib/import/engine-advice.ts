import { needsRealExtension } from '../compat/remedies/leave-out.js';
import { isStandIn } from '../compat/stand-ins.js';
import { allInstallations, choiceFor, isSupported } from '../engine/installations/choose.js';
import { OLDEST_MAJOR, realExtensions, type Installation } from '../engine/installations/installation.js';
import type { ImportResult } from './import-types.js';

const NAMES_SHOWN = 4;

/** Something that another engine would do better, and the engine if there is one. */
export interface EngineAdvice {
  message: string;
  /** The argument of `pgkit engine switch`. */
  switchTo?: string;
  /** It has to be installed first. */
  isMissing?: boolean;
  /** A switch would not bring back what this import had to leave out. */
  needsNewImport?: boolean;
}

/** After an import into the embedded engine: where it differs from the input's own server, and how to get closer. */
export function adviseOnEngine({ adaptations, postgres, dumpedFrom }: ImportResult): EngineAdvice[] {
  if (postgres === undefined) return [];
  const standIns = new Set(adaptations.filter(isStandIn).map(({ name }) => name));
  const other = dumpedFrom === postgres ? undefined : dumpedFrom;
  if (standIns.size === 0 && other === undefined) return [];

  const all = allInstallations();
  const offers = all.map((installation) => {
    const real = standIns.size > 0 ? realExtensions(installation) : [];
    return { installation, names: [...standIns].filter((name) => real.includes(name)) };
  });
  const distance = ({ major }: Installation): number => Math.abs(major - (dumpedFrom ?? postgres));
  const [best] = offers
    .filter(({ names }) => names.length > 0)
    .sort(
      (left, right) =>
        right.names.length - left.names.length || distance(left.installation) - distance(right.installation),
    );

  const advice: EngineAdvice[] = [];
  if (other !== undefined) {
    const message = `The dump is from PostgreSQL ${other}, and this folder runs ${postgres}.`;
    if (!isSupported(other))
      advice.push({
        message: other < OLDEST_MAJOR ? `${message} The oldest that pgkit runs is ${OLDEST_MAJOR}.` : message,
      });
    else if (best?.installation.major === other) advice.push({ message });
    else advice.push({ message, switchTo: String(other), isMissing: !all.some(({ major }) => major === other) });
  }
  if (best) {
    const { major, bin } = best.installation;
    const message = `PostgreSQL ${major} in ${bin} has the real ${best.names.join(', ')}.`;
    advice.push({
      message,
      switchTo: choiceFor(best.installation, all),
      needsNewImport: adaptations.some(needsRealExtension),
    });
  }
  const unmet = [...standIns].filter((name) => !best?.names.includes(name));
  if (unmet.length === 0) return advice;
  const names = unmet.length > NAMES_SHOWN ? 'extensions' : unmet.join(', ');
  const install = `install ${unmet.length === 1 ? 'it' : 'them'} with PostgreSQL from the system's package manager`;
  return [...advice, { message: `For the real ${names}, ${install}, and see pgkit engine list.` }];
}
