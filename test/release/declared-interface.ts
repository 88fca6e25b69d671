import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import ts from 'typescript';
import type { Command } from '../../cli/command.js';
import { loadCommands } from '../../cli/load-commands.js';
import type { OptionSpec } from '../../cli/settings/option-spec.js';
import { resolveSettings } from '../../cli/settings/resolve-settings.js';
import { KNOWN_EXTENSIONS } from '../../lib/compat/extensions/known-extensions.js';
import { BUILT_IN_PRESETS, loadPreset } from '../../lib/compat/presets.js';
import { STAND_INS } from '../../lib/compat/stand-ins.js';
import { packageRoot } from '../../lib/package-root.js';

export const USERS_COMPILER_OPTIONS: ts.CompilerOptions = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2022,
  lib: ['lib.es2022.d.ts', 'lib.esnext.disposable.d.ts'],
  types: ['node'],
  typeRoots: [path.join(packageRoot, 'node_modules/@types')],
};

/** What users can rely on, one fact a line, so that an addition only adds lines. */
export async function declaredInterface(): Promise<string[]> {
  const facts = [...new Set([...STAND_INS.keys(), ...KNOWN_EXTENSIONS.keys()])].map((name) => `stand-in ${name}`);
  for (const command of await loadCommands()) facts.push(...(await commandFacts(command)));
  for (const name of BUILT_IN_PRESETS)
    for (const [feature, action] of Object.entries((await loadPreset(name)).actions))
      facts.push(`preset ${name} ${feature} ${action}`);
  return [...facts, ...(await packageFacts())].sort();
}

async function commandFacts(command: Command): Promise<string[]> {
  const { min, max } = command.operands;
  const facts = [0, 1, 2, 3].filter((count) => count >= min && count <= max).map((count) => `operands ${count}`);
  if (command.sharesSettingsOf) facts.push(`reads the section ${command.sharesSettingsOf}`);
  for (const [name, spec] of Object.entries(command.options)) {
    // Where the library holds the default, only the help text names it.
    const fallback = spec.default ?? /\(default: ([^\s()]+)\)/.exec(spec.describe)?.[1];
    const traits = [
      `type ${spec.type}`,
      spec.alias && `alias -${spec.alias}`,
      fallback !== undefined && `default ${fallback}`,
      spec.repeatable && 'repeatable',
      spec.mayBeEmpty && 'may be empty',
      ...(spec.choices?.map((choice) => `choice ${choice}`) ?? [spec.type === 'string' && 'any text']),
      await variableOf(command, name, spec),
    ];
    facts.push(...traits.flatMap((trait) => (trait ? `--${name} ${trait}` : [])));
  }
  return facts.map((fact) => `pgkit ${command.name} ${fact}`);
}

/** The PGKIT_* variable, if setting it does reach the option. */
async function variableOf(command: Command, name: string, spec: OptionSpec): Promise<string | undefined> {
  const variable = `PGKIT_${name.toUpperCase().replaceAll('-', '_')}`;
  const samples: Partial<Record<string, string>> = {
    url: 'postgresql://localhost/sample',
    config: path.join(packageRoot, 'test/release/no-settings.yaml'),
  };
  const value =
    samples[name] ??
    spec.choices?.find((choice) => choice !== spec.default) ??
    (spec.type === 'boolean' ? String(!spec.default) : '77');
  const settings = await resolveSettings(command, {}, { [variable]: value }).then(
    ({ settings }) => settings,
    () => undefined,
  );
  return JSON.stringify(settings?.[name] ?? null).includes(value) ? `variable ${variable}` : undefined;
}

async function packageFacts(): Promise<string[]> {
  const { name, type, bin, exports } = JSON.parse(fs.readFileSync(path.join(packageRoot, 'package.json'), 'utf8'));
  const facts = [`package ${name} type ${type}`, ...Object.keys(bin).map((each) => `package ${name} bin ${each}`)];
  const entries = Object.entries<string | { types: string; default: string }>(exports);
  const inPackage = (file: string) => path.join(packageRoot, file);
  const program = ts.createProgram(
    entries.flatMap(([, target]) => (typeof target === 'string' ? [] : inPackage(target.types))),
    USERS_COMPILER_OPTIONS,
  );
  const checker = program.getTypeChecker();
  for (const [subpath, target] of entries) {
    const entry = path.posix.join(name, subpath);
    facts.push(`entry ${entry}`);
    if (typeof target === 'string') continue;
    for (const [key, value] of Object.entries(await import(pathToFileURL(inPackage(target.default)).href)))
      facts.push(`entry ${entry} exports ${typeof value} ${key}`);
    const module = checker.getSymbolAtLocation(program.getSourceFile(inPackage(target.types))!)!;
    for (const symbol of checker.getExportsOfModule(module)) {
      const members = membersOf(checker.getDeclaredTypeOfSymbol(symbol), checker);
      facts.push(...['', ...members].map((member) => `entry ${entry} declares ${symbol.name}${member}`));
    }
  }
  return [...new Set(facts)];
}

/** The strings of a union, such as the error codes; or the properties, with the strings that each may hold. */
function membersOf(type: ts.Type, checker: ts.TypeChecker): string[] {
  const parts = (whole: ts.Type) => (whole.isUnion() ? whole.types : [whole]);
  const strings = (whole: ts.Type) =>
    parts(whole).flatMap((part) => (part.isStringLiteral() ? ` '${part.value}'` : []));
  const isOurs = ({ declarations = [] }: ts.Symbol) =>
    declarations.some((node) => node.getSourceFile().fileName.startsWith(path.join(packageRoot, 'dist')));
  const properties = parts(type).flatMap((part) => part.getProperties().filter(isOurs));
  return [
    ...strings(type),
    ...properties.flatMap((property) =>
      ['', ...strings(checker.getTypeOfSymbol(property))].map(
        (value) => `.${property.name.startsWith('__@') ? `[${property.name.split('@')[1]}]` : property.name}${value}`,
      ),
    ),
  ];
}
