import { tokenize } from '../../../../sql/tokens.js';

const DIRECTIVE = /^--[ \t]*atlas:(\w+)/;
const DELIMITER = '-- atlas:delimiter ';

/** Those in the comments that open a file. Without an empty line after them, they belong to the first statement. */
export function directivesOf(text: string): Map<string, string> {
  const directives = new Map<string, string>();
  for (const line of text.split('\n')) {
    if (line.trim() === '') break;
    if (!line.startsWith('--')) return new Map();
    const [head = '', name] = DIRECTIVE.exec(line) ?? [];
    if (name !== undefined) directives.set(name, line.slice(head.length).trim());
  }
  return directives;
}

/** A first line may name what ends the statements. Each such end becomes a semicolon, and no line moves. */
export function withSemicolons(text: string): string {
  if (!text.startsWith(DELIMITER)) return text;
  const [first = ''] = text.split('\n', 1);
  const written = first.slice(DELIMITER.length).trim();
  const delimiter = written.replaceAll('\\n', '\n').replaceAll('\\r', '\r').replaceAll('\\t', '\t');
  if (delimiter === '') return text;
  const breaks = delimiter.replace(/[^\n]/g, '');
  const tokens = tokenize({ bytes: Buffer.from(text, 'latin1'), standardStrings: true });
  let token = tokens.next().value;
  let depth = 0;
  let result = '';
  let done = 0;
  for (let at = text.indexOf(delimiter, first.length); at >= 0; at = text.indexOf(delimiter, at + delimiter.length)) {
    for (; token && token.end <= at; token = tokens.next().value)
      depth = token.depth + Number(token.kind === 'symbol' && token.text === '(');
    if (depth > 0 || (token && token.start < at)) continue;
    // After the line breaks, since the line before them may end in a comment.
    result += `${text.slice(done, at)}${breaks};`;
    done = at + delimiter.length;
  }
  return result + text.slice(done);
}
