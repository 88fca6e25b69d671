import path from 'node:path';
import type { Connection } from '../../../../engine/connection.js';
import { PgkitError } from '../../../../errors.js';
import { applyEdits, type Edit } from '../../../../sql/edits.js';
import { locate } from '../../../../sql/locate.js';
import { tokenize } from '../../../../sql/tokens.js';
import type { Filler } from '../../migration.js';
import { applies, type Attributes } from './filters.js';

const PROPERTY = /\$\{([^${}\n]+)\}/g;

const BUILT_IN = `
  SELECT pg_catalog.current_schema() AS "database.defaultSchemaName", 'postgresql' AS "database.typeName",
    pg_catalog.current_schema() AS "database.liquibaseSchemaName", 'NOW()' AS "database.currentDateTimeFunction",
    'databasechangelog' AS "database.databaseChangeLogTableName"`;

/** Liquibase's `${name}`, in any letter case. The first value that a name gets is the one that it keeps. */
export class Properties {
  private readonly global = new Map<string, string>();
  /** By file, for those with `global:false`. */
  private readonly local = new Map<string, Map<string, string>>();

  define(attribute: Attributes, file?: string): void {
    const [name, value] = [attribute('name')?.toLowerCase(), attribute('value')];
    if (name === undefined || value === undefined || !applies(attribute)) return;
    let scope = this.global;
    if (file !== undefined && attribute('global') === 'false') {
      scope = this.local.get(path.resolve(file)) ?? new Map<string, string>();
      this.local.set(path.resolve(file), scope);
    }
    if (!scope.has(name)) scope.set(name, this.expand(value, file));
  }

  /** A name without a value stays as it is. */
  expand(text: string, file?: string): string {
    return text.replace(PROPERTY, (whole, name: string) => this.valueOf(name, file) ?? whole);
  }

  /** The tool leaves a name without a value in place, which can be meant only in a string or a comment. */
  async filler(connection: Connection, given: Readonly<Record<string, string>>): Promise<Filler> {
    const [builtIn] = await connection.rows<Record<string, string | null>>(BUILT_IN);
    for (const [name, value] of Object.entries({ ...builtIn, ...given }))
      if (value !== null) this.global.set(name.toLowerCase(), value);
    return ({ file, script }) => {
      const tokens = tokenize({ bytes: script, standardStrings: true });
      let token = tokens.next().value;
      const edits: Edit[] = [];
      for (const { 0: whole, 1: name = '', index: start } of script.toString('latin1').matchAll(PROPERTY)) {
        while (token && token.end <= start) token = tokens.next().value;
        const value = this.valueOf(name, file);
        if (value !== undefined) edits.push({ start, end: start + whole.length, text: this.expand(value, file) });
        else if (token && token.start <= start && token.kind !== 'string')
          throw new PgkitError('input', `the property ${whole} has no value`, {
            location: locate({ bytes: script, file, line: 1 }, start, true),
            hint: `pass -v ${name}=VALUE`,
          });
      }
      return applyEdits(script, edits);
    };
  }

  private valueOf(name: string, file: string | undefined): string | undefined {
    const key = name.trim().toLowerCase();
    return this.global.get(key) ?? (file === undefined ? undefined : this.local.get(path.resolve(file))?.get(key));
  }
}
