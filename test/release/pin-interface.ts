// Run once for a release, after adding its line to releases.ts: npm run build && npx tsx test/release/pin-interface.ts
import fs from 'node:fs';
import path from 'node:path';
import { declaredInterface } from './declared-interface.js';
import { RELEASES } from './releases.js';

const folder = path.join(import.meta.dirname, 'pinned', RELEASES.at(-1)!.version);
fs.mkdirSync(folder, { recursive: true });
// Never over an earlier list, which would let a removal pass.
fs.writeFileSync(path.join(folder, 'interface.txt'), `${(await declaredInterface()).join('\n')}\n`, { flag: 'wx' });
