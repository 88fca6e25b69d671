import os from 'node:os';
import path from 'node:path';

/** A file of libpq's in the user's home, by its Unix and its Windows name. */
export function libpqFile(unixPath: string, windowsName: string): string {
  return process.platform === 'win32'
    ? path.join(process.env.APPDATA ?? '', 'postgresql', windowsName)
    : path.join(os.homedir(), unixPath);
}
