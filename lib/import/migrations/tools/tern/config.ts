import fs from 'node:fs';

export interface Config {
  versionTable: string;
  /** The section [data], in Latin-1. The file is a template too, so a value may hold actions. */
  data: Map<string, string>;
}

/** Reads tern.conf, an INI file. Without one, tern's defaults apply. */
export function readConfig(file: string | undefined): Config {
  const config: Config = { versionTable: 'public.schema_version', data: new Map() };
  let section = '';
  for (const raw of file === undefined ? [] : fs.readFileSync(file, 'utf8').split('\n')) {
    const line = raw.trim();
    if (line.startsWith('[')) section = line.slice(1, -1).trim();
    const equals = line.indexOf('=');
    if (equals < 0 || /^[#;]/.test(line)) continue;
    const [key, value] = [line.slice(0, equals).trim(), line.slice(equals + 1).trim()];
    if (section === 'data') config.data.set(key, Buffer.from(value).toString('latin1'));
    else if (section === 'database' && key === 'version_table') config.versionTable = value;
  }
  return config;
}
