import path from 'node:path';
import { PgkitError } from '../../../../errors.js';
import type { Folder } from '../../folder.js';
import type { Script } from '../../migration.js';
import { leftToTool } from '../../refusal.js';

/** An end to a template that includes itself. */
const MAX_DEPTH = 20;
const MAX_ACTION_SHOWN = 60;
const BLANKS = ' \t\r\n';

interface Scope {
  file: string;
  /** The subfolder from which the names of templates count. */
  root: string;
  depth: number;
}

/** Go's templates, as far as they only put in a value or another file. All text is Latin-1, so that no byte changes. */
export class Templates {
  constructor(
    private readonly folder: Folder,
    private readonly data: ReadonlyMap<string, string>,
    /** They stand for the environment, and override `data`. */
    private readonly variables: ReadonlyMap<string, string>,
  ) {}

  fill({ file, script }: Script): Buffer {
    return Buffer.from(this.render(script.toString('latin1'), { file, root: '', depth: 0 }), 'latin1');
  }

  private render(text: string, scope: Scope): string {
    let result = '';
    let done = 0;
    for (let open = text.indexOf('{{'); open >= 0; open = text.indexOf('{{', done)) {
      const close = text.indexOf('}}', open);
      const inner = text.slice(open + 2, close < 0 ? undefined : close);
      // `{{- ` and ` -}}` take the white space beside them.
      const [trimsBefore, trimsAfter] = [/^-\s/.test(inner), /\s-$/.test(inner)];
      const action = inner.slice(trimsBefore ? 1 : 0, trimsAfter ? -1 : undefined).trim();
      const value = close < 0 || scope.depth > MAX_DEPTH ? undefined : this.evaluate(action, scope);
      if (value === undefined) throw unfilled(action, scope.file, text.slice(0, open).split('\n').length);
      let end = open;
      while (trimsBefore && end > done && BLANKS.includes(text.charAt(end - 1))) end--;
      result += text.slice(done, end) + value;
      done = close + 2;
      while (trimsAfter && done < text.length && BLANKS.includes(text.charAt(done))) done++;
    }
    return result + text.slice(done);
  }

  private evaluate(action: string, scope: Scope): string | undefined {
    if (action.startsWith('/*') && action.endsWith('*/')) return '';
    const variable = variableOf(action);
    if (variable !== undefined) {
      const given = this.variables.get(variable);
      if (given !== undefined) return Buffer.from(given).toString('latin1');
      const configured = action.startsWith('.') ? this.data.get(variable) : undefined;
      if (configured === undefined) return undefined;
      return this.render(configured, { ...scope, file: 'tern.conf', depth: scope.depth + 1 });
    }
    const included = /^template\s+"([^"]+)"(?:\s+\.)?$/.exec(action)?.[1];
    if (included !== undefined) return this.include(included, scope);
    const snapshot = /^install_snapshot\s+"([^"]+)"$/.exec(action)?.[1];
    if (snapshot !== undefined) return this.include('install.sql', { ...scope, root: `snapshots/${snapshot}` });
    return /^"([^"\\]*)"$/.exec(action)?.[1];
  }

  private include(template: string, { root, depth }: Scope): string | undefined {
    const name = path.posix.join(root, Buffer.from(template, 'latin1').toString());
    if (!this.folder.files.includes(name)) return undefined;
    return this.render(this.folder.text(name), { file: this.folder.pathOf(name), root, depth: depth + 1 });
  }
}

function variableOf(action: string): string | undefined {
  return (/^\.(\w+)$/.exec(action) ?? /^env\s+"(\w+)"$/.exec(action))?.[1];
}

function unfilled(action: string, file: string, line: number): PgkitError {
  const location = { file, line };
  const variable = variableOf(action);
  const shown = `{{${action.slice(0, MAX_ACTION_SHOWN)}}}`;
  if (variable !== undefined) {
    const hint = `pass -v ${variable}=VALUE`;
    return new PgkitError('input', `the placeholder ${shown} has no value`, { location, hint });
  }
  return leftToTool(`pgkit cannot evaluate the template action ${shown}`, {
    location,
    detail: 'It fills in values and includes files of this folder, and no more.',
    command: 'tern migrate',
  });
}
