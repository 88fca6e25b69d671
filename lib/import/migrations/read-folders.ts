import path from 'node:path';
import { messageOf, PgkitError } from '../../errors.js';
import { Folder } from './folder.js';
import { locateFolder } from './locate-folder.js';
import type { Layout, MigrationFolder } from './migration.js';
import type { Tool } from './tool.js';
import { TOOLS } from './tools.js';
import { plain } from './tools/plain.js';

/** A migration's name, on a file in a programming language. */
const IN_CODE = /^(?:\d+[-_.]|[VB]\d[\d._]*(?:__|\.)|R__)/;
const CODE_SUFFIX = /\.(?:go|[cm]?[jt]s|py|rb|java|kt|scala|rs|php|cs|exs)$/;

const DUMP_OR_SCRIPT = /\.(?:sql|psql|pgsql|dump|backup)(?:\.(?:gz|xz|zst|bz2|zip))?$/i;

const RUN_THE_TOOL = 'run the tool itself, with a server of its own: pgkit run -- COMMAND';

/** A folder, and the tool that it belongs to. */
export interface Recognised {
  folder: Folder;
  tool: Tool;
}

export function recogniseFolder(given: string): Recognised {
  return explained(given, () => {
    const folder = new Folder(locateFolder(given));
    return { folder, tool: TOOLS.find((tool) => tool.recognise(folder)) ?? plain };
  });
}

/** All are of one tool, and several only if it has `readAll`. */
export function readFolders([{ folder: first, tool }, ...rest]: [Recognised, ...Recognised[]]): MigrationFolder {
  return explained(first.path, () => {
    const folders = [first, ...rest.map(({ folder }) => folder)];
    const layout = tool.readAll?.(folders) ?? tool.read(first);
    const known = new Set([...layout.migrations.map(({ file }) => file), ...(layout.others ?? [])]);
    for (const folder of folders) refuseWhatIsLeft(folder, tool, known);
    if (layout.migrations.length === 0 && tool === plain) {
      const message = `${first.path} holds neither an archive of pg_dump nor migrations in a layout that pgkit knows`;
      throw new PgkitError('input', message);
    }
    refuseTwins(layout);
    const sqlFiles = folders.flatMap((folder) => folder.matching(DUMP_OR_SCRIPT).map((name) => folder.pathOf(name)));
    return { ...layout, path: first.path, tool: tool.name, strays: sqlFiles.filter((file) => !known.has(file)) };
  });
}

/** To go on without these would record later versions past them. */
function refuseWhatIsLeft(folder: Folder, tool: Tool, known: ReadonlySet<string>): void {
  const isLeft = (name: string): boolean => !known.has(folder.pathOf(name));
  const inCode = folder.files.find((name) => {
    const base = path.basename(name);
    const isBeside = !name.includes('/') || !/^\d/.test(base);
    return (
      isLeft(name) &&
      isBeside &&
      IN_CODE.test(base) &&
      CODE_SUFFIX.test(base) &&
      !/_test\.go$|\.(?:test|spec|d)\.\w+$/.test(base)
    );
  });
  if (inCode !== undefined) {
    const message = `${folder.pathOf(inCode)} is a migration in code, which only its own tool can run`;
    throw new PgkitError('refused', message, { hint: RUN_THE_TOOL });
  }
  for (const other of TOOLS) {
    const foreign = other === tool ? undefined : other.recognise(folder)?.find(isLeft);
    if (foreign === undefined) continue;
    throw new PgkitError('refused', `${folder.path} mixes the layouts of ${tool.name} and ${other.name}`, {
      detail: `${tool.name} would not run ${folder.pathOf(foreign)}.`,
      hint: `give each tool a folder of its own, or ${RUN_THE_TOOL}`,
    });
  }
}

function refuseTwins({ migrations }: Layout): void {
  const files = new Map<string, string>();
  for (const { key, file } of migrations) {
    const twin = files.get(key);
    if (twin !== undefined)
      throw new PgkitError('input', `${file} has the same version as another migration`, { detail: twin });
    files.set(key, file);
  }
}

function explained<Result>(given: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    if (error instanceof PgkitError) throw error;
    throw new PgkitError('input', `cannot read the migrations in ${given}: ${messageOf(error)}`);
  }
}
