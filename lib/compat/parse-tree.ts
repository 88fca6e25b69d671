import type { DefElem, Node, RoleSpec } from 'libpg-query';
import { createRequire } from 'node:module';
import { messageOf } from '../errors.js';
import { applyEdits } from '../sql/edits.js';
import { quoteLiteral } from '../sql/quote.js';
import type { SqlText } from '../sql/statement.js';
import { stringValue, type Token } from '../sql/tokens.js';

type NodeName = Node extends infer Each ? (Each extends object ? keyof Each : never) : never;
type NodeOf<Name extends NodeName> = Extract<Node, Record<Name, unknown>>[Name];

type Parser = typeof import('libpg-query');

let parser: Parser | undefined;

/** `import` would first search all of the parser's source for its exports, which takes longer than loading it. */
function parse(sql: string): ReturnType<Parser['parse']> {
  return (parser ??= createRequire(import.meta.url)('libpg-query') as Parser).parse(sql);
}

/** Loading the parser and its first parse take 0.05 s, which a caller that is waiting anyway can spend early. */
export async function warmUpParser(): Promise<void> {
  await parse('ALTER TABLE t OWNER TO r');
}

/** PostgreSQL's own parse of a statement; undefined for a syntax error, which is the server's to report. */
export async function parseStatement(sql: SqlText, tokens: readonly Token[]): Promise<Node | undefined> {
  // The parser knows standard strings only.
  const oldStrings = sql.standardStrings
    ? []
    : tokens.filter(({ kind, start, end }) => kind === 'string' && sql.bytes.subarray(start, end).includes('\\'));
  const edits = oldStrings.map((token) => ({ ...token, text: quoteLiteral(stringValue(sql, token)) }));
  const result = await parse(applyEdits(sql.bytes, edits).toString()).catch(() => undefined);
  return result?.stmts?.length === 1 ? result.stmts[0]?.stmt : undefined;
}

/** PostgreSQL's message, if it cannot parse the text. Call `warmUpParser` first. */
export function syntaxErrorOf({ bytes }: SqlText): string | undefined {
  try {
    parser?.parseSync(bytes.toString());
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

/** As `parseStatement`, for statements that a server has printed. */
export async function parseScript(sql: string): Promise<unknown[] | undefined> {
  return (await parse(sql).catch(() => undefined))?.stmts;
}

export function nodeOf<Name extends NodeName>(node: Node | undefined, name: Name): NodeOf<Name> | undefined {
  return (node as Partial<Record<Name, NodeOf<Name>>> | undefined)?.[name];
}

/** Every role that the tree names, wherever it stands. PUBLIC and CURRENT_USER have no name. */
export function roleNames(tree: unknown): string[] {
  if (typeof tree !== 'object' || tree === null) return [];
  const { roletype, rolename } = tree as RoleSpec;
  if (roletype !== undefined) return rolename === undefined ? [] : [rolename];
  return Object.values(tree).flatMap(roleNames);
}

export function definitions(nodes: readonly Node[] | undefined): DefElem[] {
  return (nodes ?? []).flatMap((node) => nodeOf(node, 'DefElem') ?? []);
}

export function nameParts(nodes: readonly Node[] | undefined): string[] {
  return (nodes ?? []).flatMap((node) => nodeOf(node, 'String')?.sval ?? []);
}

/** An option's value as text. One that is named without a value is true. */
export function definitionValue({ arg }: DefElem): string {
  if (!arg) return 'true';
  if ('String' in arg) return arg.String.sval ?? '';
  if ('Integer' in arg) return String(arg.Integer.ival ?? 0);
  if ('Float' in arg) return arg.Float.fval ?? '0';
  if ('Boolean' in arg) return String(arg.Boolean.boolval ?? false);
  return nameParts(nodeOf(arg, 'TypeName')?.names).join('.');
}

export function optionValue(nodes: readonly Node[] | undefined, name: string): string | undefined {
  const found = definitions(nodes).find(({ defname }) => defname === name);
  return found && definitionValue(found);
}
