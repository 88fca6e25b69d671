import { PgkitError } from '../../errors.js';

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

/** A file of a tool whose sections begin with comments. */
export interface MarkedFile {
  file: string;
  lines: string[];
  markerOf: (line: string) => Marker | undefined;
}

/** `upLine` is the tool's marker, as users write it. */
export function noUpSection(file: string, upLine: string): PgkitError {
  return new PgkitError('input', `${file} has no "${upLine}" line`);
}

/** The index of the first up marker, for a tool that allows only comments before it. */
export function requireUpFirst({ file, lines, markerOf }: MarkedFile, tool: string, upLine: string): number {
  const up = lines.findIndex((line) => markerOf(line) === 'up');
  if (up < 0) throw noUpSection(file, upLine);
  const early = lines.slice(0, up).findIndex((line) => markerOf(line) === 'down' || !/^\s*(?:--|$)/.test(line));
  if (early < 0) return up;
  throw new PgkitError('input', `${tool} allows only comments before "${upLine}"`, {
    location: { file, line: early + 1 },
  });
}

/** Takes the indexes of a file's last StatementBegin and last StatementEnd, or -1. */
export function refuseOpenStatement(file: string, begin: number, end: number): void {
  if (begin > end)
    throw new PgkitError('input', 'this StatementBegin has no StatementEnd', { location: { file, line: begin + 1 } });
}
