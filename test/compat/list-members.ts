// Writes the list by which an import finds the extension that a missing name belongs to.
import fs from 'node:fs';
import { MEMBERS_FILE } from '../../lib/compat/extensions/members.js';
import { openEngine } from '../../lib/engine/open-engine.js';
import { listMembers } from '../support/extension-members.js';

const engine = await openEngine({}, { temporary: true });
const members = await listMembers({ dataDir: engine.label }).finally(() => engine.close());
fs.writeFileSync(MEMBERS_FILE, `${JSON.stringify(members, undefined, 2)}\n`);
