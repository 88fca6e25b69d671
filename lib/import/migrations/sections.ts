/** What a marker line does: it opens a section that runs or one that does not, or only ends a statement. */
export type Marker = 'up' | 'down' | 'boundary';

/**
 * The sections of a file that run. All else is blanked, so that lines keep their numbers. Each marker ends a statement
 * that lacks its semicolon.
 */
export function upSections(text: string, markerOf: (line: string) => Marker | undefined, startsUp = false): string {
  let isUp = startsUp;
  const lines = text.split('\n').map((line) => {
    const marker = markerOf(line.replace(/\r$/, ''));
    if (marker === undefined) return isUp ? line : '';
    if (marker !== 'boundary') isUp = marker === 'up';
    return ';';
  });
  return lines.join('\n');
}
