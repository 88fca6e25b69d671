export function up(knex) {
  return knex.schema
    .createExtensionIfNotExists('vector')
    .createTable('note', (table) => {
      table.integer('id').primary();
      table.text('body').notNullable();
      table.specificType('embedding', 'vector(3)');
    })
    .raw('ALTER TABLE note ENABLE ROW LEVEL SECURITY')
    .raw('CREATE POLICY own_notes ON note TO app_writer USING (true)')
    .raw('GRANT SELECT ON note TO app_reader');
}

export function down(knex) {
  return knex.schema.dropTable('note').dropExtension('vector');
}
