/**
 * The comments that a text opens with, in any dialect of SQL, and what follows them.
 * One that is not closed takes all the rest.
 */
export function leadingComments(text: string): { comments: string[]; rest: string } {
  const comments: string[] = [];
  let rest = text.trimStart();
  for (let length = commentLength(rest); length > 0; length = commentLength(rest)) {
    comments.push(rest.slice(0, length));
    rest = rest.slice(length).trimStart();
  }
  return { comments, rest };
}

function commentLength(text: string): number {
  if (text.startsWith('/*')) {
    const close = text.indexOf('*/', 2);
    return close < 0 ? text.length : close + 2;
  }
  if (!text.startsWith('--') && !text.startsWith('#')) return 0;
  const lineEnd = text.search(/[\r\n]/);
  return lineEnd < 0 ? text.length : lineEnd;
}
