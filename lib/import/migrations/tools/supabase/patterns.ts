import fs from 'node:fs';
import path from 'node:path';

/** `*`, a class such as `[0-9]`, or one character, which may be escaped. */
const ELEMENT = /\*|\[\^?(?:\\.|[^[\]\\])+\]|\\?./gsu;

/** The files and folders that a pattern stands for, in order. As in Go, no wildcard crosses a slash, not even `**`. */
export function matchingPaths(root: string, pattern: string): string[] {
  const descend = (folders: string[], part: string): string[] =>
    folders.flatMap((folder) => {
      if (!fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return [];
      const names = /[*?[\\]/.test(part) ? fs.readdirSync(folder).filter((name) => fits(name, part)) : [part];
      return names.map((name) => path.join(folder, name));
    });
  const found = pattern.split('/').reduce(descend, [path.isAbsolute(pattern) ? '/' : root]);
  return found.filter((place) => fs.existsSync(place)).sort();
}

/** It follows all ways at once, where a regular expression with many stars would backtrack. */
function fits(name: string, part: string): boolean {
  const characters = Array.from(name);
  let ends = [0];
  for (const element of part.match(ELEMENT) ?? []) {
    const [first] = ends;
    if (first === undefined) return false;
    ends =
      element === '*'
        ? Array.from({ length: characters.length - first + 1 }, (_, index) => first + index)
        : ends.filter((end) => accepts(element, characters[end])).map((end) => end + 1);
  }
  return ends.includes(characters.length);
}

function accepts(element: string, character: string | undefined): boolean {
  if (character === undefined) return false;
  if (!/^\[./su.test(element)) return element === '?' || element.replace(/^\\/, '') === character;
  const isNegated = element.startsWith('[^');
  const ranges = [...element.slice(isNegated ? 2 : 1, -1).matchAll(/\\?(.)(?:-\\?(.))?/gsu)];
  return ranges.some(([, low = '', high = low]) => low <= character && character <= high) !== isNegated;
}
