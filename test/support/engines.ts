import { downloadEngine } from '../../lib/engine/installations/download.js';

/** The `bin` folder of the embedded binaries of a version, which npm fetches once for each machine. */
export async function embeddedEngine(major: number): Promise<string> {
  return (await downloadEngine(major)).installation.bin;
}
