import type { Scalar } from 'yaml';
import { PgkitError } from '../../../../errors.js';
import { yaml } from '../../parsers.js';
import { leftToTool } from '../../refusal.js';

/** These change rows through Hasura's own query language. All others but run_sql touch only its metadata. */
const CHANGES_ROWS = ['insert', 'update', 'delete'];

/** The SQL in an up.yaml, which is a list of calls to Hasura's API. Each text begins on its line, if that is free. */
export function sqlOfActions(text: string, file: string): string {
  const { isSeq, LineCounter, parseDocument } = yaml();
  const lineCounter = new LineCounter();
  const { contents, errors } = parseDocument(text, { lineCounter, uniqueKeys: false });
  if (errors[0] || (contents !== null && !isSeq(contents)))
    throw new PgkitError('input', `${file} is not a list of Hasura's actions`, { detail: errors[0]?.message });
  const lines: string[] = [];
  for (const sql of scriptsIn(contents, file)) {
    const line = lineCounter.linePos(sql.range?.[0] ?? 0).line + (sql.type?.startsWith('BLOCK') ? 1 : 0);
    while (lines.length < line - 1) lines.push('');
    for (const each of String(sql.value).trimEnd().split('\n')) lines.push(each);
    lines.push(';');
  }
  return lines.join('\n');
}

function scriptsIn(actions: unknown, file: string): Scalar[] {
  const { isMap, isScalar, isSeq } = yaml();
  return (isSeq(actions) ? actions.items : []).flatMap((action) => {
    const type = isMap(action) ? action.get('type') : undefined;
    if (isMap(action) && typeof type === 'string') {
      if (type === 'bulk') return scriptsIn(action.get('args'), file);
      const sql = action.getIn(['args', 'sql'], true);
      if (type === 'run_sql' && isScalar(sql)) return sql;
      if (type !== 'run_sql' && !CHANGES_ROWS.includes(type)) return [];
    }
    const what = typeof type === 'string' ? `of the type ${type}` : 'without a type';
    throw leftToTool(`${file} has an action ${what}, which only Hasura can run`);
  });
}
