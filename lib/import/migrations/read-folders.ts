import path from 'node:path';
import { messageOf, PgkitError } from '../../errors.js';
import { Folder } from './folder.js';
import { locateBelow, locateFolder, passedOver } from './locate-folder.js';
import type { Layout, MigrationFolder } from './migration.js';
import { leftToTool, migrationInCode } from './refusal.js';
import type { Tool } from './tool.js';
import { TOOLS } from './tools.js';
import { plain } from './tools/plain.js';

/** A migration's name, on a file in a programming language. */
const IN_CODE = /^(?:\d+[-_.]|[VB]\d[\d._]*(?:__|\.)|R__)/;
const CODE_SUFFIX = /\.(?:go|[cm]?[jt]s|py|rb|java|kt|scala|rs|php|cs|exs)$/;

const DUMP_OR_SCRIPT = /\.(?:sql|psql|pgsql|dump|backup)(?:\.(?:gz|xz|zst|bz2|zip))?$/i;

/** A folder, and the tool that it belongs to. */
export interface Recognised {
  folder: Folder;
  tool: Tool;
  /** Other folders of the project, which might have been meant. */
  rivals: string[];
}

export function recogniseFolder(given: string): Recognised {
  return explained(given, () => {
    const open = (place: string): Recognised => {
      const folder = new Folder(place);
      const tool = TOOLS.find((each) => each.recognise(folder)) ?? plain;
      return { folder, tool, rivals: passedOver(given, place) };
    };
    const found = open(locateFolder(given));
    const isBare = found.tool === plain && !found.folder.matching(DUMP_OR_SCRIPT).some((name) => !name.includes('/'));
    const below = isBare ? locateBelow(given) : undefined;
    return below === undefined ? found : open(below);
  });
}

/** All are of one tool, and several only if it has `readAll`. */
export function readFolders([{ folder: first, tool, rivals }, ...rest]: [
  Recognised,
  ...Recognised[],
]): MigrationFolder {
  return explained(first.path, () => {
    const folders = [first, ...rest.map(({ folder }) => folder)];
    const layout = tool.readAll?.(folders) ?? tool.read(first);
    const known = new Set([...layout.migrations.map(({ file }) => file), ...(layout.others ?? [])]);
    for (const folder of folders) refuseWhatIsLeft(folder, tool, known);
    if (layout.migrations.length === 0 && tool === plain) {
      const message = `${first.path} holds neither an archive of pg_dump nor migrations in a layout that pgkit knows`;
      const [deeper] = first.matching(DUMP_OR_SCRIPT).map((name) => path.dirname(first.pathOf(name)));
      throw new PgkitError('input', message, { hint: deeper && `name the folder of the scripts, such as ${deeper}` });
    }
    refuseTwins(layout);
    const sqlFiles = folders.flatMap((folder) => folder.matching(DUMP_OR_SCRIPT).map((name) => folder.pathOf(name)));
    const strays = sqlFiles.filter((file) => !known.has(file));
    const notices = rivals.map((rival) => `${rival} holds migrations too, and is left: name it if it is meant`);
    return { ...layout, path: first.path, tool: tool.name, strays, warnings: [...notices, ...(layout.warnings ?? [])] };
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
  if (inCode !== undefined) throw migrationInCode(folder.pathOf(inCode));
  for (const other of TOOLS) {
    const foreign = other === tool ? undefined : other.recognise(folder)?.find(isLeft);
    if (foreign === undefined) continue;
    throw leftToTool(`${folder.path} mixes the layouts of ${tool.name} and ${other.name}`, {
      detail: `${tool.name} would not run ${folder.pathOf(foreign)}.`,
      remedy: 'give each tool a folder of its own',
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
