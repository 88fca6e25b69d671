import fs from 'node:fs';
import path from 'node:path';
import { PgkitError } from '../../../../errors.js';
import { Folder } from '../../folder.js';
import { naturalOrder } from '../../natural-order.js';
import { isChangelog, itemsOf } from './changelog-file.js';
import { applies, type Attributes } from './filters.js';
import { Properties } from './properties.js';
import { onlyLiquibase } from './refusal.js';

const SETTINGS = 'liquibase.properties';
const inNaturalOrder = naturalOrder();

/** Its paths are absolute. */
export interface Sequence {
  /** The SQL files, in the order in which they run. */
  files: string[];
  /** Those of includes that do not apply. */
  skipped: string[];
  /** The root of Liquibase's search path, if anything shows it. */
  root: string | undefined;
}

interface Walk extends Sequence {
  changelogs: Set<string>;
  /** The first thing that pgkit cannot run. */
  refusal?: PgkitError;
}

export function changelogsIn(folder: Folder): string[] {
  return folder.files.map((name) => path.resolve(folder.pathOf(name))).filter(isChangelog);
}

/** Follows the master changelog. Without one, the files run in the order of their names. */
export function readChangelogs(folder: Folder, properties: Properties): Sequence {
  const here = path.resolve(folder.path);
  const isHere = (file: string): boolean => file.startsWith(here + path.sep);
  const { named, root } = readSettings(folder, properties);
  const inside = changelogsIn(folder);
  const walks = [...new Set([...inside, ...changelogsAbove(here), ...(named && isChangelog(named) ? [named] : [])])]
    .map((file) => ({ file, ...walk(file, root, new Properties()) }))
    .filter(({ file, files }) => isHere(file) || files.some(isHere));
  const masters = walks.filter(({ file }) => !walks.some((other) => other.file !== file && other.changelogs.has(file)));
  const [master, ...rivals] = masters.some(({ file }) => file === named)
    ? masters.filter(({ file }) => file === named)
    : masters;
  if (!master) {
    const all = folder.matching(/\.sql$/i).map((name) => path.join(here, name));
    const files = named !== undefined && all.includes(named) ? [named] : all.sort(inNaturalOrder);
    return { files, skipped: [], root };
  }
  if (rivals.length > 0)
    throw (
      masters.find(({ refusal }) => refusal)?.refusal ??
      new PgkitError('input', `${folder.path} has several master changelogs`, {
        detail: masters.map(({ file }) => file).join('\n'),
        hint: `name the one that is meant as changeLogFile in ${SETTINGS}`,
      })
    );
  const sequence = walk(master.file, root, properties);
  if (sequence.refusal) throw sequence.refusal;
  return sequence;
}

function changelogsAbove(folder: string): string[] {
  const parent = path.dirname(folder);
  return [parent, path.dirname(parent)].flatMap((above) => {
    try {
      const names = fs.readdirSync(above).filter((name) => /change|master|liquibase|root/i.test(name));
      return names.map((name) => path.join(above, name)).filter(isChangelog);
    } catch {
      return [];
    }
  });
}

/** The root is a Java project's class path, or else the folder from which the settings name the changelog. */
function readSettings(folder: Folder, properties: Properties): { named?: string; root?: string } {
  const file = folder.nearest(SETTINGS);
  const classPath = /^.*[\\/]src[\\/]\w+[\\/]resources(?=[\\/]|$)/.exec(path.resolve(folder.path))?.[0];
  if (file === undefined) return { root: classPath };
  const settings = new Map<string, string>();
  for (const line of fs.readFileSync(file, 'utf8').split('\n')) {
    const [, name = '', value = ''] = /^([\w.-]+)\s*[=:](.*)/.exec(line.trim()) ?? [];
    const pair = { name: name.slice('parameter.'.length), value: value.trim() };
    if (name.startsWith('parameter.')) properties.define((key) => new Map(Object.entries(pair)).get(key));
    else settings.set(name.toLowerCase().replace(/^liquibase\.(?:command\.)?|-/g, ''), pair.value);
  }
  if (['contexts', 'contextfilter', 'labels', 'labelfilter'].some((name) => settings.get(name)))
    throw onlyLiquibase('a choice of contexts or labels', file);
  const name = settings.get('changelogfile')?.replace(/^classpath:/, '');
  const home = path.resolve(path.dirname(file), settings.get('searchpath') ?? '.');
  const root = name === undefined ? undefined : rootOf(name, home, classPath);
  return { named: root && name && path.join(root, name), root: classPath ?? root };
}

/** The folder from which a name leads somewhere: the likely one, or the nearest from `start` upwards. */
function rootOf(name: string, start: string, likely: string | undefined): string | undefined {
  if (likely !== undefined && fs.existsSync(path.join(likely, name))) return likely;
  for (let folder = start; ; folder = path.dirname(folder)) {
    if (fs.existsSync(path.join(folder, name))) return folder;
    if (folder === path.dirname(folder) || fs.existsSync(path.join(folder, '.git'))) return undefined;
  }
}

function walk(master: string, root: string | undefined, properties: Properties): Walk {
  const found: Walk = { files: [], skipped: [], root, changelogs: new Set() };
  const visit = (file: string, isWanted: boolean): void => {
    if (/\.sql$/i.test(file)) (isWanted ? found.files : found.skipped).push(file);
    if (found.changelogs.has(file) || !isChangelog(file)) return;
    found.changelogs.add(file);
    const refuse = (what: string): void => {
      if (isWanted) found.refusal ??= onlyLiquibase(what, file);
    };
    for (const { kind, attribute } of itemsOf(file)) {
      if (kind === 'property' && attribute('file') === undefined) properties.define(attribute);
      else if (kind === 'changeSet') refuse('changesets that are not formatted SQL');
      else if (kind !== 'include' && kind !== 'includeAll') refuse(`the element ${kind}`);
      else {
        const special = ['filter', 'resourcefilter', 'resourcecomparator', 'logicalfilepath'].find(attribute);
        if (special !== undefined) refuse(`an ${kind} with the attribute ${special}`);
        const name = properties.expand(attribute('file') ?? attribute('path') ?? '').replace(/^classpath\*?:/, '');
        const isRelative = attribute('relativetochangelogfile') === 'true';
        const base = isRelative ? path.dirname(file) : rootOf(name, path.dirname(file), found.root);
        const target = path.join(base ?? path.dirname(file), name);
        if (!isRelative && base !== undefined) found.root = base;
        if (fs.existsSync(target))
          for (const each of kind === 'include' ? [target] : filesOf(target, attribute))
            visit(each, isWanted && applies(attribute));
        else if (attribute(kind === 'include' ? 'errorifmissing' : 'errorifmissingorempty') !== 'false')
          found.refusal ??= new PgkitError('input', `${file} includes ${name}, which does not exist`);
      }
    }
  };
  visit(master, true);
  return { ...found, files: [...new Set(found.files)] };
}

/** By their whole paths, character by character, so `10.sql` comes before `2.sql`. */
function filesOf(folder: string, attribute: Attributes): string[] {
  const [least, most] = [Number(attribute('mindepth') ?? 0), Number(attribute('maxdepth') ?? Infinity)];
  const ending = attribute('endswithfilter')?.toLowerCase() ?? '';
  const names = new Folder(folder).files.filter((name) => {
    const depth = name.split('/').length;
    return depth >= least && depth <= most && name.toLowerCase().endsWith(ending);
  });
  return names.sort().map((name) => path.join(folder, name));
}
