import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../package-root.js';

/** By extension, and then by kind. Names are separated by spaces, and have a schema where that is fixed. */
export type MemberList = Record<string, Record<string, string>>;

export interface Member {
  extension: string;
  kind: string;
  /** Set if it is always in this one. */
  schema: string | undefined;
}

/** `npm run list-members` writes it, from the bundled extensions and the stand-ins. */
export const MEMBERS_FILE = path.join(packageRoot, 'templates/extension-members.json');

let byName: Map<string, Member[]> | undefined;

/** The objects of this name that an extension would bring. Bundled extensions come first. */
export function membersNamed(name: string): readonly Member[] {
  return (byName ??= readMembers()).get(name) ?? [];
}

function readMembers(): Map<string, Member[]> {
  const members = new Map<string, Member[]>();
  for (const [extension, kinds] of Object.entries(JSON.parse(fs.readFileSync(MEMBERS_FILE, 'utf8')) as MemberList)) {
    for (const [kind, names] of Object.entries(kinds)) {
      for (const dotted of names.split(' ')) {
        const [name = '', schema] = dotted.split('.').reverse();
        members.set(name, [...(members.get(name) ?? []), { extension, kind, schema }]);
      }
    }
  }
  return members;
}
