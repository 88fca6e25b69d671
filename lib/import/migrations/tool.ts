import type { Folder } from './folder.js';
import type { Layout } from './migration.js';

/** One migration tool. To add one, write its file in tools/ and list it in tools.ts. */
export interface Tool {
  name: string;
  /**
   * Undefined if the folder is not in this tool's layout. Otherwise the files that can be no other tool's, by their
   * names in the folder, which may be none. It must not throw.
   */
  recognise(folder: Folder): string[] | undefined;
  /** Throws if the tool would refuse the folder, or would run something that pgkit cannot. */
  read(folder: Folder): Layout;
  /** For a tool that takes several folders as one sequence. */
  readAll?(folders: Folder[]): Layout;
  /** A file that shows where in a project its folder is, whatever that is called. */
  marker?: string;
}
