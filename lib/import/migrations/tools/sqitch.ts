import fs from 'node:fs';
import path from 'node:path';
import { PgkitError } from '../../../errors.js';
import type { Folder } from '../folder.js';
import type { Script } from '../migration.js';
import type { Tool } from '../tool.js';
import { readPlan, type Change } from './sqitch/plan.js';
import { findProject, PLAN, type Project } from './sqitch/project.js';
import { registryFor } from './sqitch/registry.js';

/** It hands each deploy script to psql, so a script has only the transaction that it opens itself. */
export const sqitch: Tool = {
  name: 'Sqitch',
  marker: PLAN,
  recognise: (folder) => (findProject(folder) ? [] : undefined),
  read(folder) {
    const project = findProject(folder);
    if (!project) throw new PgkitError('input', `${folder.path} has no ${PLAN}`);
    const plan = readPlan(project.plan);
    const migrations = plan.changes.map((change) =>
      folder.migration(path.relative(folder.path, scriptOf(change, project)), change.id, { inTransaction: false }),
    );
    const variables = variablesOf(project);
    return {
      migrations,
      history: registryFor(plan, project.registry),
      others: filesUnder(folder, project.otherFolders),
      scriptsAt: ({ when }) => (when === 'before' ? [variables] : []),
      usesPsql: true,
    };
  },
};

/** The script of a change that is reworked later is kept under the name of one of the tags in between. */
function scriptOf({ name, reworkTags }: Change, { deploy, reworkedDeploy, extension }: Project): string {
  const candidates =
    reworkTags.length === 0
      ? [path.join(deploy, `${name}.${extension}`)]
      : reworkTags.map((tag) => path.join(reworkedDeploy, `${name}${tag}.${extension}`));
  const file = candidates.find((candidate) => fs.existsSync(candidate));
  if (file === undefined) throw new PgkitError('input', `the change ${name} has no deploy script ${candidates[0]}`);
  return file;
}

function filesUnder(folder: Folder, folders: string[]): string[] {
  const files = folder.files.map((name) => folder.pathOf(name));
  return files.filter((file) => folders.some((each) => path.resolve(file).startsWith(each + path.sep)));
}

/** What the user has given stays. */
function variablesOf({ plan, variables, registry }: Project): Script {
  const lines = [...variables, ['registry', registry] as const].map(([name, value]) => {
    const quoted = value.replace(/['\\]/g, '\\$&').replaceAll('\n', '\\n');
    return `\\if :{?${name}}\n\\else\n\\set ${name} '${quoted}'\n\\endif\n`;
  });
  return { file: plan, script: Buffer.from(lines.join('')) };
}
