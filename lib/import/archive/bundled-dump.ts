import { basename, dirname, join } from 'node:path/posix';
import { PgkitError } from '../../errors.js';
import type { Bundle } from '../../input/bundle-type.js';
import { bundleKind, listMembers, payloadOf } from '../../input/bundle.js';
import { decompress } from '../../input/decompress.js';
import { looksLikeScript } from '../../input/foreign-formats.js';
import { peek } from '../../input/peek.js';
import { TOC_FILE } from './folder-archive.js';

const SAMPLE_BYTES = 4096;
const SCRIPT_NAME = /\.(?:p?sql|pgsql|ddl)(?:\.\w{2,3})?$/i;
/** Prose and programs may open with an SQL word, or quote SQL. */
const OTHER_NAME = /\.(?:md|rst|html?|json|ya?ml|csv|tsv|sh|bat|ps1|py|[cm]?[jt]s|css)$/i;
/** Beside toc.dat. The tar format's restore.sql repeats the archive as a script. */
const ARCHIVE_PART = /^(?:restore\.sql|(?:blob_)?\d+\.dat|blobs(?:_\d+)?\.toc)(?:\.(?:gz|lz4|zst))?$/;

export interface BundledDump {
  /** The dump, or the table of contents of a directory archive. */
  file: string;
  /** The other files and folders, which are not imported. */
  others: string[];
}

/** Finds the one dump in a ZIP or tar file. */
export async function findDump(bundle: Bundle, name: string): Promise<BundledDump> {
  const { members, kind } = bundle;
  const beside = (file: string, other: string): boolean => members.has(join(dirname(file), other));
  const files = payloadOf(bundle).filter((file) => !(ARCHIVE_PART.test(basename(file)) && beside(file, TOC_FILE)));
  // Odoo keeps its users' attachments there, which may be anything.
  const shown = new Set(files.map((file) => folderOfAttachments(file, bundle) ?? file));
  const dumps: string[] = [];
  for (const file of shown)
    if (members.has(file) && (shown.size === 1 || (await isDump(bundle, file)))) dumps.push(file);

  const [file, second] = dumps;
  if (file === undefined)
    throw new PgkitError('input', `${name} is a ${kind} file with no dump in it`, {
      detail: shown.size > 0 ? `It holds ${listMembers([...shown])}.` : undefined,
      hint: 'unpack it, and import what it holds',
    });
  if (second !== undefined) {
    const names = dumps.map((dump) => (basename(dump) === TOC_FILE ? `${dirname(dump)}/` : dump));
    throw new PgkitError('input', `${name} is a ${kind} file with several dumps in it: ${listMembers(names)}`, {
      hint: 'unpack it, and name those that you want, in the order in which they are to run',
    });
  }
  return { file, others: [...shown].filter((other) => other !== file) };
}

function folderOfAttachments(file: string, { members }: Bundle): string | undefined {
  const at = `/${file}`.indexOf('/filestore/');
  return at >= 0 && members.has(`${file.slice(0, at)}manifest.json`) ? `${file.slice(0, at)}filestore/` : undefined;
}

async function isDump({ members }: Bundle, file: string): Promise<boolean> {
  if (basename(file) === TOC_FILE || SCRIPT_NAME.test(file)) return true;
  const stored = OTHER_NAME.test(file) ? undefined : members.get(file)?.();
  if (!stored) return false;
  try {
    const { head } = await peek(decompress(stored, file), SAMPLE_BYTES);
    return head.toString('latin1', 0, 5) === 'PGDMP' || bundleKind(head) === 'tar' || looksLikeScript(head);
  } finally {
    await stored.return();
  }
}
