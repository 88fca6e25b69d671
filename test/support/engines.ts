import { downloadEngine } from '../../lib/engine/installations/download.js';
import { SYSTEM_BIN, systemServer } from './requirements.js';

/** The `bin` folder of the embedded binaries of a version, which npm fetches once for each machine. */
export async function embeddedEngine(major: number): Promise<string> {
  return (await downloadEngine(major)).installation.bin;
}

/** The engines that all cases and the corpus run on. Debian's has the real PostGIS. */
export const ENGINES = [
  { engine: 'the bundled engine', postgres: undefined, needs: [] },
  { engine: "Debian's 15", postgres: SYSTEM_BIN, needs: [systemServer] },
];
