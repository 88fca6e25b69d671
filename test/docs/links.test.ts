import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../../lib/package-root.js';

const read = (file: string) => fs.readFileSync(path.join(packageRoot, file), 'utf8');

const MANUAL = fs
  .readdirSync(path.join(packageRoot, 'docs'), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.md'))
  .map((name) => path.join('docs', name));
const PAGES = ['README.md', 'CONTRIBUTING.md', ...MANUAL];
/** npm adds the first two by itself. */
const PACKAGED: string[] = ['README.md', 'package.json', ...JSON.parse(read('package.json')).files];

const isPackaged = (file: string) => PACKAGED.some((entry) => file === entry || file.startsWith(`${entry}/`));

/** A page without its blocks of code. */
function proseOf(page: string): string {
  return read(page)
    .split(/^ *```.*$/m)
    .filter((_, index) => index % 2 === 0)
    .join('');
}

/** As GitHub makes them: a heading that repeats gets a number. */
function anchorsOf(page: string): Set<string> {
  const anchors = new Set<string>();
  for (const [, heading = ''] of proseOf(page).matchAll(/^#{1,6} (.*)/gm)) {
    const base = heading
      .toLowerCase()
      .replaceAll(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    let anchor = base;
    for (let count = 1; anchors.has(anchor); count++) anchor = `${base}-${count}`;
    anchors.add(anchor);
  }
  return anchors;
}

function relativeLinksOf(page: string) {
  const prose = proseOf(page).replaceAll(/`[^`]*`/g, '');
  return Array.from(prose.matchAll(/\]\(([^()\s]+)\)/g), ([, target = '']) => target)
    .filter((target) => !/^[a-z]+:/.test(target))
    .map((target) => {
      const [name, anchor] = target.split('#');
      return { page, target, anchor, file: name ? path.join(path.dirname(page), name) : page };
    });
}

const LINKS = PAGES.flatMap(relativeLinksOf);
const named = (links: typeof LINKS) => links.map(({ page, target }) => `${page}: ${target}`);

test('every relative link leads to a file, and to a heading if it names one', () => {
  const broken = LINKS.filter(
    ({ file, anchor }) =>
      !fs.existsSync(path.join(packageRoot, file)) || (anchor !== undefined && !anchorsOf(file).has(anchor)),
  );
  expect(named(broken)).toEqual([]);
});

test('a page in the package links only to files in the package', () => {
  expect(named(LINKS.filter(({ page, file }) => isPackaged(page) && !isPackaged(file)))).toEqual([]);
});

test("the README's index has every page of the manual", () => {
  const linked = relativeLinksOf('README.md').map(({ file }) => file);
  expect(MANUAL.filter((page) => !linked.includes(page))).toEqual([]);
});
