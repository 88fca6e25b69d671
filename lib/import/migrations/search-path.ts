import type { Connection } from '../../engine/connection.js';

export interface SearchPath {
  schemas: string[];
  /** The URL gives it, so it is meant, and no migration has changed it. Its schemas may not exist yet. */
  isGiven: boolean;
}

const PATH = `
  SELECT setting, source = 'client' AS "isGiven", current_user AS role,
    pg_catalog.current_schemas(false)::pg_catalog.text[] AS existing
  FROM pg_catalog.pg_settings WHERE name = 'search_path'`;

const LIST_ITEM = /"((?:[^"]|"")*)"|[^\s,"]+/g;

export async function readSearchPath(connection: Connection): Promise<SearchPath> {
  const [path] = await connection.rows<{ setting: string; isGiven: boolean; role: string; existing: string[] }>(PATH);
  if (!path?.isGiven) return { schemas: path?.existing ?? [], isGiven: false };
  const schemas = [...path.setting.matchAll(LIST_ITEM)]
    .map(([bare, quoted]) => quoted?.replaceAll('""', '"') ?? bare.toLowerCase())
    .map((name) => (name === '$user' ? path.role : name))
    .filter((name) => name !== path.role || path.existing.includes(name) || path.existing.length === 0);
  return { schemas, isGiven: true };
}
