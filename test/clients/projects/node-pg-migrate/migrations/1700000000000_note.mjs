export function up(pgm) {
  pgm.createExtension('vector', { ifNotExists: true });
  pgm.createTable('note', {
    id: { type: 'integer', primaryKey: true },
    body: { type: 'text', notNull: true },
    embedding: 'vector(3)',
  });
  pgm.alterTable('note', { levelSecurity: 'ENABLE' });
  pgm.createPolicy('note', 'own_notes', { role: 'app_writer', using: 'true' });
  pgm.grantOnTables({ tables: 'note', privileges: 'SELECT', roles: 'app_reader' });
}
