import type { Edit } from '../../sql/edits.js';
import { quoteQualifiedName } from '../../sql/quote.js';
import type { Draft, PlanContext } from '../draft.js';
import { definitions, nameParts, nodeOf } from '../parse-tree.js';
import { code, literal, report } from '../plpgsql.js';
import { standInIsInstalled } from '../stand-ins.js';
import { hasOptionOf, isOptionOf, keepOptions, regclass, relationName, replaceOptions } from './kept-options.js';

const IS_STAND_IN = standInIsInstalled('timescaledb');

/** A continuous aggregate is a view here, which statements call a materialized view. */
export async function continuousAggregates(draft: Draft): Promise<void> {
  if (draft.is(['create'], 'materialized view', 'view')) {
    if (await hasOptionOf(draft, 'timescaledb')) await create(draft);
  } else if (draft.is(['alter'], 'materialized view', 'view') && (await hasOptionOf(draft, 'timescaledb'))) {
    await setOptions(draft);
  } else if (draft.is(['alter', 'drop'], 'materialized view') || draft.at(0, 'comment', 'on', 'materialized')) {
    await asView(draft);
  } else if (draft.tag === 'CREATE INDEX' && (await mayHaveAggregates(draft.context))) {
    await index(draft);
  }
}

async function mayHaveAggregates({ memory, earlierStandIns }: PlanContext): Promise<boolean> {
  return memory.absentExtensions.has('timescaledb') || ((await earlierStandIns?.()) ?? []).includes('timescaledb');
}

/** PL/pgSQL that chooses. The stand-in's function is looked up only where it exists. */
function ifContinuous(names: string[], then: string, otherwise: string): string {
  const tests = names.map((name) => `_timescaledb_internal.is_continuous(pg_catalog.to_regclass(${literal(name)}))`);
  return code`DECLARE is_continuous boolean; BEGIN
    IF ${IS_STAND_IN} THEN is_continuous := ${tests.join(' OR ')}; END IF;
    IF is_continuous THEN ${then} ELSE ${otherwise} END IF; END;`;
}

/** Until version 2, the statement was CREATE VIEW. */
async function create(draft: Draft): Promise<void> {
  const tree = await draft.tree();
  const [materialized, view] = [nodeOf(tree, 'CreateTableAsStmt'), nodeOf(tree, 'ViewStmt')];
  const relation = materialized?.into?.rel ?? view?.view;
  const options = definitions(materialized?.into?.options ?? view?.options).filter((option) =>
    isOptionOf('timescaledb', option),
  );
  if (!options.some(({ defname }) => defname === 'continuous')) return;
  const original = literal(draft.text);
  if (materialized) draft.replace(1, materialized.if_not_exists ? 5 : 2, 'VIEW');
  replaceOptions(draft, draft.find('with', '('));
  const ending = Math.max(draft.find('with', 'data'), draft.find('with', 'no', 'data'));
  if (ending > 0 && !draft.at(ending + 2, 'as'))
    draft.replace(ending, ending + (draft.at(ending + 1, 'no') ? 2 : 1), '');
  const [name, detail] = [relation?.relname ?? '', 'a view, which is always current'];
  const changed = report({ feature: 'extension', action: 'changed', kind: 'continuous aggregate', name, detail });
  const isWanted = materialized?.if_not_exists ? `${regclass(relation)} IS NULL` : 'true';
  draft.wrap(
    (execute) => code`IF NOT ${IS_STAND_IN} THEN EXECUTE ${original};
      ELSIF ${isWanted} THEN ${execute} ${keepOptions(relation, options)} ${changed} END IF;`,
  );
  draft.context.memory.noteAbsentExtension('timescaledb', draft.context.memory.absentExtensions.get('timescaledb'));
}

async function setOptions(draft: Draft): Promise<void> {
  const statement = nodeOf(await draft.tree(), 'AlterTableStmt');
  const command = nodeOf(statement?.cmds?.[0], 'AlterTableCmd');
  if (command?.subtype !== 'AT_SetRelOptions') return asView(draft);
  const { relation } = statement ?? {};
  const detail = "timescaledb's options are kept for dumps, and have no effect";
  const name = relation?.relname ?? '';
  const keep = code`${keepOptions(relation, definitions(nodeOf(command.def, 'List')?.items))}
    ${report({ feature: 'extension', action: 'changed', kind: 'continuous aggregate', name, detail })}`;
  // Older data folders have real materialized views.
  const skip = draft.reportSkip('extension', literal("timescaledb's options have no effect"));
  draft.wrap((execute) =>
    ifContinuous(
      [relationName(relation)],
      keep,
      `IF ${IS_STAND_IN} AND ${regclass(relation)} IS NOT NULL THEN ${skip} ELSE ${execute} END IF;`,
    ),
  );
}

async function asView(draft: Draft): Promise<void> {
  const word = draft.tokens[draft.find('materialized', 'view')];
  const tree = await draft.tree();
  if (!word || !tree) return;
  const lists = nodeOf(tree, 'DropStmt')?.objects ?? [nodeOf(tree, 'CommentStmt')?.object ?? []].flat();
  const altered = nodeOf(tree, 'AlterTableStmt') ?? nodeOf(tree, 'RenameStmt') ?? nodeOf(tree, 'AlterObjectSchemaStmt');
  const names = altered
    ? [relationName(altered.relation)]
    : lists.map((list) => quoteQualifiedName(nameParts(nodeOf(list, 'List')?.items)));
  if (names.length === 0) return;
  const edit: Edit = { start: word.start, end: word.end, text: ' '.repeat(word.end - word.start) };
  const choice = ifContinuous(names, `view_form := ${literal(draft.textWith([edit]))};`, 'NULL;');
  draft.computedText = `coalesce(view_form, ${draft.computedText ?? literal(draft.text)})`;
  draft.enclose((body) => `DECLARE view_form pg_catalog.text; BEGIN ${choice} ${body} END;`);
}

/** A view can have no index, and needs none to give the same rows. */
async function index(draft: Draft): Promise<void> {
  const statement = nodeOf(await draft.tree(), 'IndexStmt');
  if (!statement || statement.concurrent || statement.relation?.schemaname === '_timescaledb_internal') return;
  const skip = draft.reportSkip('extension', literal('a continuous aggregate is a view here'));
  draft.prepare.push(ifContinuous([relationName(statement.relation)], `${skip} RETURN;`, 'NULL;'));
}
