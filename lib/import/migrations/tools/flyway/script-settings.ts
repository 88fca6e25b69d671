import fs from 'node:fs';

/** Flyway reads settings for one script from a file beside it. */
export function switchesOff(file: string, setting: string): boolean {
  const lines = fs.existsSync(`${file}.conf`) ? fs.readFileSync(`${file}.conf`, 'utf8').split('\n') : [];
  return lines.some((line) => line.replace(/\s/g, '').toLowerCase() === `${setting.toLowerCase()}=false`);
}
