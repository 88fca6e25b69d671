import { Table } from 'typeorm';

export class Note1700000000000 {
  async up(runner) {
    await runner.query('CREATE EXTENSION IF NOT EXISTS vector');
    await runner.createTable(
      new Table({
        name: 'note',
        columns: [
          { name: 'id', type: 'integer', isPrimary: true },
          { name: 'body', type: 'text' },
          { name: 'embedding', type: 'vector', length: '3', isNullable: true },
        ],
      }),
    );
    await runner.query('ALTER TABLE note ENABLE ROW LEVEL SECURITY');
    await runner.query('CREATE POLICY own_notes ON note TO app_writer USING (true)');
    await runner.query('GRANT SELECT ON note TO app_reader');
  }
}
