import { createHash } from 'node:crypto';
import { PgkitError } from '../../../../errors.js';
import type { Folder } from '../../folder.js';

export const SUM_FILE = 'atlas.sum';

/** The hash of each file by its name. Throws, as Atlas does, unless atlas.sum agrees with the folder. */
export function verifiedHashes(folder: Folder, names: string[]): Map<string, string> {
  const [, ...lines] = folder.bytes(SUM_FILE).toString().trim().split('\n');
  const listed = new Map(lines.map((line) => line.trim().split(' h1:', 2) as [string, string]));
  const differing = (edit: (text: string) => string): string | undefined => {
    const actual = hashesOf(folder, names, edit);
    const added = [...actual.keys()].find((name) => !listed.has(name));
    const removed = [...listed.keys()].find((name) => !actual.has(name));
    return added ?? removed ?? names.find((name) => actual.get(name) !== listed.get(name));
  };
  const name = differing((text) => text);
  // A checkout may have changed the line ends.
  const agreesWith = (end: string): boolean => differing((text) => text.replace(/\r?\n/g, end)) === undefined;
  if (name === undefined || agreesWith('\n') || agreesWith('\r\n')) return listed;
  throw new PgkitError(
    'refused',
    `${folder.pathOf(name)} was added, changed or removed since ${SUM_FILE} was written`,
    {
      hint: 'if that was meant, run atlas migrate hash',
    },
  );
}

/** One SHA-256 runs over all names and contents. A file's hash is its state after that file. */
function hashesOf(folder: Folder, names: string[], edit: (text: string) => string): Map<string, string> {
  const running = createHash('sha256');
  const hashes = new Map<string, string>();
  for (const name of names) {
    running.update(name);
    const text = edit(folder.bytes(name).toString('latin1'));
    if (/^[ -~]*atlas:sum +ignore(?:\n|$)/.test(text)) continue;
    hashes.set(name, running.update(text, 'latin1').copy().digest('base64'));
  }
  return hashes;
}
