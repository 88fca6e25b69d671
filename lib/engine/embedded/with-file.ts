import fs from 'node:fs';

/** A file that this creates is private. */
export function withFile<Result>(file: string, flags: 'r' | 'w', use: (descriptor: number) => Result): Result {
  const descriptor = fs.openSync(file, flags, 0o600);
  try {
    return use(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}
