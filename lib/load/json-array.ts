import jsonc from 'jsonc-parser';

/** A JSON array as PostgreSQL writes arrays, with its numbers as they are. Undefined if the text is none. */
export function arrayLiteralOf(text: string, hasJsonElements: boolean): string | undefined {
  const errors: jsonc.ParseError[] = [];
  const tree = text.startsWith('[') ? jsonc.parseTree(text, errors, { disallowComments: true }) : undefined;
  const element = ({ type, value, offset, length, children = [] }: jsonc.Node, depth: number): string => {
    if (type === 'array' && (depth === 0 || !hasJsonElements))
      return `{${children.map((child) => element(child, depth + 1)).join()}}`;
    if (type === 'null') return 'NULL';
    const own = type === 'string' && !hasJsonElements ? String(value) : text.slice(offset, offset + length);
    return `"${own.replace(/["\\]/g, '\\$&')}"`;
  };
  return tree && errors.length === 0 ? element(tree, 0) : undefined;
}
