import fc from 'fast-check';

/* Random tables that refer to each other, and a plain model of which rows a subset of them holds. */

const MAX_ROWS = 9;
/** The first partition has the rows below it. */
const SPLIT = 4;
const NOWHERE = 99;

const tables = fc.array(
  fc.record({
    kind: fc.constantFrom('primary', 'primary', 'unique', 'keyless', 'partitioned'),
    size: fc.integer({ min: 1, max: MAX_ROWS }),
  }),
  { minLength: 1, maxLength: 6, size: 'max' },
);
const keys = fc.array(
  fc.record({
    from: fc.nat(),
    to: fc.nat(),
    form: fc.constantFrom('simple', 'simple', 'composite', 'declared', 'polymorphic'),
    isNullable: fc.boolean(),
    picks: fc.array(fc.nat(59), { minLength: MAX_ROWS, maxLength: MAX_ROWS }),
  }),
  { minLength: 1, maxLength: 8, size: 'max' },
);
const choices = fc.array(
  fc.record({ table: fc.nat(), ids: fc.uniqueArray(fc.nat(MAX_ROWS - 1)), isOfPartition: fc.boolean() }),
  { minLength: 1, maxLength: 2 },
);

export const keyGraphs = fc.record({ tables, keys, choices }).map((given) => {
  const count = given.tables.length;
  const idsOf = (table: number) => Array.from({ length: given.tables[table]!.size }, (_, id) => id);

  const links = given.keys.map((key, number) => {
    const [from, to] = [key.from % count, key.to % count];
    const form = given.tables[to]!.kind === 'keyless' && key.form !== 'polymorphic' ? 'declared' : key.form;
    const cells = idsOf(from).map((id) => {
      const pick = key.picks[id]!;
      const target = form === 'declared' && pick === 7 ? NOWHERE : pick % given.tables[to]!.size;
      const isNull = key.isNullable && pick % 5 === 0;
      // Half a composite key refers to nothing, and neither does a polymorphic key of another type.
      const isOther = pick % 4 === 1 && (form === 'polymorphic' || (form === 'composite' && key.isNullable));
      const second = form === 'polymorphic' ? Number(!isOther) : isOther ? 'NULL' : target % 3;
      return { target: isNull || isOther ? undefined : target, sql: `${isNull ? 'NULL' : target}, ${second}` };
    });
    return { from, to, form, cells, isNullable: key.isNullable, name: `k${number}` };
  });

  const definitions = given.tables.map(({ kind }, table) => {
    const own = links.filter(({ from }) => from === table);
    const columns = own.map(({ name, form, isNullable }) => {
      const nullness = isNullable ? '' : 'NOT NULL';
      return `, ${name} ${form === 'polymorphic' ? 'text' : 'int'} ${nullness}, ${name}b int ${nullness}`;
    });
    const key = kind === 'keyless' ? '' : `, ${kind === 'unique' ? 'UNIQUE' : 'PRIMARY KEY'} (id), UNIQUE (id, part)`;
    const partitions = `PARTITION BY RANGE (id);
      CREATE TABLE t${table}_low PARTITION OF t${table} FOR VALUES FROM (0) TO (${SPLIT});
      CREATE TABLE t${table}_high PARTITION OF t${table} DEFAULT`;
    const rows = idsOf(table).map((id) => `(${[id, id % 3, ...own.map(({ cells }) => cells[id]!.sql)].join(', ')})`);
    return `CREATE TABLE t${table} (id int, part int${columns.join('')}${key})
      ${kind === 'partitioned' ? partitions : ''};
      INSERT INTO t${table} VALUES ${rows.reverse().join(', ')};`;
  });
  const constraints = links.flatMap(({ from, to, form, name }) => {
    const [own, other] = form === 'composite' ? [`${name}, ${name}b`, 'id, part'] : [name, 'id'];
    const isReal = form === 'simple' || form === 'composite';
    return isReal ? `ALTER TABLE t${from} ADD FOREIGN KEY (${own}) REFERENCES t${to} (${other});` : [];
  });
  const references = links.flatMap(({ from, to, form, name }) => {
    const key = `t${from}.${name} -> t${to}.id`;
    return form === 'declared' ? key : form === 'polymorphic' ? `${key} WHERE ${name}b = 1` : [];
  });
  const chosen = [...new Map(given.choices.map((choice) => [choice.table % count, choice]))].map(([table, choice]) => {
    const isLow = choice.isOfPartition && given.tables[table]!.kind === 'partitioned';
    const among = idsOf(table).filter((id) => !isLow || id < SPLIT);
    return { table, among, ids: choice.ids, where: `t${table}${isLow ? '_low' : ''}: id = ANY ('{${choice.ids}}')` };
  });

  const row = (table: number, id: number) => `${table}:${id}`;
  const edges = links.flatMap(({ from, to, cells }) =>
    cells.flatMap(({ target }, id) => (target === undefined ? [] : { to, row: row(from, id), other: row(to, target) })),
  );
  const dependent = new Set(chosen.map(({ table }) => table));
  for (const table of dependent) for (const { from, to } of links) if (to === table) dependent.add(from);
  const picked = chosen.flatMap(({ table, among, ids }) =>
    among.filter((id) => ids.includes(id)).map((id) => row(table, id)),
  );
  const needed = new Set(picked);
  for (const each of needed) for (const edge of edges) if (edge.row === each) needed.add(edge.other);
  const leftOut = new Set([
    ...chosen.flatMap(({ table, among }) => among.map((id) => row(table, id))).filter((each) => !needed.has(each)),
    ...[...dependent].map((table) => row(table, NOWHERE)),
  ]);
  for (const each of leftOut)
    for (const edge of edges) if (edge.other === each && !needed.has(edge.row)) leftOut.add(edge.row);

  const all = given.tables.flatMap((_, table) => idsOf(table).map((id) => row(table, id)));
  return {
    sql: [...definitions, ...constraints].join('\n'),
    options: { where: chosen.map(({ where }) => where), references },
    listing: given.tables.map((_, table) => `SELECT '${table}:' || id FROM t${table}`).join(' UNION ALL '),
    foreignKeys: constraints.length,
    picked,
    expected: all.filter((each) => !leftOut.has(each)),
  };
});
