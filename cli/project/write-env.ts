import fs from 'node:fs';
import { appendLines } from './append-lines.js';
import { databaseUrlIn, ENV_FILES, ownUrlIn } from './env-password.js';
import { isTracked, keepOutOfGit } from './git.js';

export interface EnvOutcome {
  /** What to tell the user. */
  notes: string[];
  /** The file that has this URL. */
  file?: string;
}

/** Adds DATABASE_URL to .env, or to .env.local where git tracks .env. No line that is there is changed or overruled. */
export function writeEnv(url: string): EnvOutcome {
  for (const file of ENV_FILES) {
    const present = databaseUrlIn(file);
    if (present === url) return { notes: [`${file} already has this server's DATABASE_URL.`], file };
    if (present !== undefined) return { notes: notesOnOtherUrl(file, present) };
    if (isUtf16(file))
      return {
        notes: [`${file} is in UTF-16, which few tools read. Save it as UTF-8, and run pgkit init again.`],
      };
  }
  // A folder called .env is a Python environment.
  const isUsable = (file: string): boolean =>
    fs.statSync(file, { throwIfNoEntry: false })?.isFile() !== false && !isTracked(file);
  const file = ENV_FILES.toReversed().find(isUsable);
  if (file === undefined)
    return {
      notes: [
        'Git tracks .env and .env.local, so neither got the password. Set DATABASE_URL to what pgkit url prints.',
      ],
    };
  // In this order, the password is at no moment in a file that git would take.
  const ignoreFile = keepOutOfGit(file);
  appendLines(file, [`DATABASE_URL=${url}`], 0o600);
  const reason = file === '.env' ? '' : `, since ${isTracked('.env') ? 'git tracks .env' : '.env is no file'}`;
  const ignored = ignoreFile === undefined ? [] : [`Added ${file} to ${ignoreFile}, since the URL holds a password.`];
  return { notes: [`Added DATABASE_URL to ${file}${reason}.`, ...ignored], file };
}

/** The user is about to paste the password into this file. */
function notesOnOtherUrl(file: string, present: string): string[] {
  const isOwn = ownUrlIn('.')?.url === present;
  const which = present === '' ? 'an empty' : isOwn ? 'an earlier' : 'another';
  const advice = 'To use pgkit, set it to what pgkit url prints.';
  const found = `${file} has ${which} DATABASE_URL, which was left as it is. ${advice}`;
  if (isTracked(file)) return [found, `That URL holds a password, and git tracks ${file}.`];
  const ignoreFile = keepOutOfGit(file);
  return ignoreFile === undefined
    ? [found]
    : [found, `Added ${file} to ${ignoreFile}, since that URL holds a password.`];
}

/** As Windows PowerShell writes files. */
function isUtf16(file: string): boolean {
  return fs.statSync(file, { throwIfNoEntry: false })?.isFile() === true && fs.readFileSync(file).includes(0);
}
