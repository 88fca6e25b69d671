import fs from 'node:fs';
import path from 'node:path';
import type { Folder } from '../../folder.js';

export const PLAN = 'sqitch.plan';
const CONFIGURATION = 'sqitch.conf';

/** Its paths are absolute. */
export interface Project {
  plan: string;
  deploy: string;
  reworkedDeploy: string;
  /** Those of the scripts that revert and verify. */
  otherFolders: string[];
  extension: string;
  registry: string;
  variables: Map<string, string>;
}

type Sections = Map<string, Map<string, string>>;

/** The folder may be that of the configuration, of the plan, or of the deploy scripts. */
export function findProject(folder: Folder): Project | undefined {
  const here = path.resolve(folder.path);
  const file = folder.nearest(CONFIGURATION);
  const sections: Sections = file === undefined ? new Map<string, Map<string, string>>() : readSections(file);
  if (file !== undefined) {
    const project = projectAt(path.dirname(file), sections);
    const places = [path.dirname(file), path.dirname(project.plan), project.deploy, path.dirname(project.deploy)];
    if (places.includes(here) && fs.existsSync(project.plan)) return project;
  }
  const top = path.basename(here) === 'deploy' && !folder.has(PLAN) ? path.dirname(here) : here;
  return fs.existsSync(path.join(top, PLAN)) ? projectAt(top, sections, false) : undefined;
}

function projectAt(root: string, sections: Sections, takesPaths = true): Project {
  const target = sections.get('core')?.get('target') ?? sections.get('engine.pg')?.get('target');
  const scopes = [`target.${target}`, 'engine.pg', 'core'];
  const setting = (key: string): string | undefined =>
    scopes.map((scope) => sections.get(scope)?.get(key)).find(Boolean);
  const place = (key: string, usual: string): string => path.resolve(root, (takesPaths && setting(key)) || usual);
  const top = place('top_dir', '.');
  const reworked = place('reworked_dir', top);
  const current = (kind: string): string => place(`${kind}_dir`, path.join(top, kind));
  const earlier = (kind: string): string => place(`reworked_${kind}_dir`, path.join(reworked, kind));
  const variables = ['core', 'deploy', 'engine.pg', `target.${target}`].flatMap((scope) => [
    ...(sections.get(`${scope}.variables`) ?? []),
  ]);
  return {
    plan: place('plan_file', path.join(top, PLAN)),
    deploy: current('deploy'),
    reworkedDeploy: earlier('deploy'),
    otherFolders: ['revert', 'verify'].flatMap((kind) => [current(kind), earlier(kind)]),
    extension: setting('extension') ?? 'sql',
    registry: setting('registry') ?? 'sqitch',
    variables: new Map(variables.filter(([name]) => /^\w+$/.test(name))),
  };
}

/** Git's format. `[engine "pg"]` gives the section `engine.pg`. */
function readSections(file: string): Sections {
  const sections: Sections = new Map();
  let section = new Map<string, string>();
  const text = fs.statSync(file).isFile() ? fs.readFileSync(file, 'utf8') : '';
  for (const line of text.split('\n').map((each) => each.trim())) {
    const [, name, subsection] = /^\[([\w.-]+)(?:\s+"([^"]*)")?\]/.exec(line) ?? [];
    const [, key, value = ''] = /^([\w-]+)\s*=(.*)/.exec(line) ?? [];
    if (name !== undefined) {
      const whole = name.toLowerCase() + (subsection === undefined ? '' : `.${subsection}`);
      section = sections.get(whole) ?? new Map<string, string>();
      sections.set(whole, section);
    } else if (key !== undefined) section.set(key.toLowerCase(), unquote(value));
  }
  return sections;
}

function unquote(value: string): string {
  const beforeComment = /^(?:[^"\\#;]|\\.|"(?:[^"\\]|\\.)*")*/.exec(value)?.[0] ?? '';
  const escapes: Record<string, string> = { n: '\n', t: '\t' };
  return beforeComment.trim().replace(/\\(.)|"/g, (_, escaped: string = '') => escapes[escaped] ?? escaped);
}
