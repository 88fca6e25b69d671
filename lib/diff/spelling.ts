import type { DefElem, FuncCall, Node, RangeVar, ResTarget, SelectStmt, TypeCast } from 'libpg-query';
import { definitionValue, nameParts, nodeOf, parseScript } from '../compat/parse-tree.js';

/*
 * PostgreSQL prints a definition from its parse tree. The text changes between versions, and also when what it has
 * printed is loaded again. So texts that differ are parsed, and each known variation is brought to one form.
 */

/** Places in the text, and whether a call was written in SQL's own syntax. */
const NO_MEANING = /^(?:location|\w+_location|stmt_len|\w*list_(?:start|end)|funcformat)$/;
const HAVE_SQL_SYNTAX =
  `btrim date_part extract is_normalized ltrim normalize overlaps overlay pg_collation_for position
  rtrim substring timezone xmlexists`.split(/\s+/);

export async function differOnlyInSpelling(left: string, right: string): Promise<boolean> {
  const [first, second] = [await meaningOf(left), await meaningOf(right)];
  return first !== undefined && first === second;
}

async function meaningOf(sql: string): Promise<string | undefined> {
  const tree = await parseScript(sql);
  if (!tree) return undefined;
  // Each node is rewritten after those inside it.
  const rewrite = (key: string, value: unknown): unknown => {
    if (NO_MEANING.test(key)) return undefined;
    if (typeof value !== 'object' || value === null) return value;
    const [kind = ''] = Object.keys(value);
    return REWRITES[kind]?.((value as Record<string, never>)[kind] as never) ?? value;
  };
  const sorted = (_key: string, value: unknown): unknown =>
    typeof value === 'object' && value !== null && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([one], [other]) => (one < other ? -1 : 1)))
      : value;
  return JSON.stringify(JSON.parse(JSON.stringify(tree), rewrite), sorted);
}

/** Each changes its node, or gives another to take its place. */
const REWRITES: Partial<Record<string, (node: never) => Node | undefined>> = {
  TypeCast: castElements,
  FuncCall: plainCall,
  ResTarget: withoutDefaultName,
  SelectStmt: plainSelect,
  DefElem: optionAsText,
  // From 14 on, a procedure's IN is printed.
  FunctionParameter: (parameter: { mode: string }) =>
    void (parameter.mode = parameter.mode.replace('PARAM_DEFAULT', 'PARAM_IN')),
};

/** `ARRAY[a, b]::text[]` comes back as `ARRAY[a::text, b::text]`. */
function castElements({ arg, typeName }: TypeCast): Node | undefined {
  const elements = nodeOf(arg, 'A_ArrayExpr')?.elements;
  if (!elements || !typeName?.arrayBounds) return undefined;
  const cast = (element: Node): Node =>
    castElements({ arg: element, typeName }) ?? {
      TypeCast: { arg: element, typeName: { ...typeName, arrayBounds: undefined } },
    };
  return { A_ArrayExpr: { elements: elements.map(cast) } };
}

/** From 14 on, TRIM, SUBSTRING, AT TIME ZONE and the like are printed as such, and EXTRACT is no longer date_part. */
function plainCall(call: FuncCall): undefined {
  const name = nameParts(call.funcname)
    .join('.')
    .replace(/^pg_catalog\./, '');
  if (!HAVE_SQL_SYNTAX.includes(name)) return;
  call.funcname = [{ String: { sval: name === 'extract' ? 'date_part' : name } }];
  // That syntax does not show an implicit cast.
  call.args = call.args?.map((argument) => {
    const { arg, typeName } = nodeOf(argument, 'TypeCast') ?? {};
    return arg && nameParts(typeName?.names).join() === 'text' && !typeName?.arrayBounds ? arg : argument;
  });
}

function withoutDefaultName(target: ResTarget): undefined {
  const type = nameParts(nodeOf(target.val, 'TypeCast')?.typeName?.names).at(-1);
  if (target.name === '?column?' || target.name === (nodeOf(target.val, 'A_Const')?.boolval ? 'bool' : type))
    target.name = undefined;
}

function plainSelect(select: SelectStmt): undefined {
  // Only the first query of a UNION names the columns.
  const unname = (query: SelectStmt | undefined): void => {
    for (const target of query?.targetList ?? []) Object.assign(nodeOf(target, 'ResTarget') ?? {}, { name: undefined });
    if (query?.larg) for (const part of [query.larg, query.rarg]) unname(part);
  };
  for (let query: SelectStmt | undefined = select; query; query = query.larg) unname(query.rarg);

  // From 16 on, the columns of a query with one source are not qualified.
  const [source, another] = select.fromClause ?? [];
  const [{ alias, relname } = {}] = Object.values(source ?? {}) as Pick<RangeVar, 'alias' | 'relname'>[];
  const qualifier = another || nodeOf(source, 'JoinExpr') ? undefined : (alias?.aliasname ?? relname);
  const unqualify = (tree: unknown): void => {
    if (typeof tree !== 'object' || tree === null) return;
    const fields = nodeOf(tree as Node, 'ColumnRef')?.fields;
    if (fields && nameParts(fields).length === 2 && nameParts(fields)[0] === qualifier) fields.shift();
    // In a subquery, the qualifier tells its own columns from these.
    for (const [key, inner] of Object.entries(tree)) if (key !== 'SelectStmt') unqualify(inner);
  };
  if (qualifier !== undefined) unqualify(select);
}

/** A stand-in gives an index's options back as they were written, and PostgreSQL in quotes. */
function optionAsText(option: DefElem): undefined {
  const isConstant = ['Integer', 'Float', 'Boolean', 'TypeName'].some((kind) => option.arg && kind in option.arg);
  if (isConstant && !nodeOf(option.arg, 'TypeName')?.arrayBounds)
    option.arg = { String: { sval: definitionValue(option) } };
}
