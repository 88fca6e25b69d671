import { Migration } from '@mikro-orm/migrations';

export class Migration20250101000000 extends Migration {
  up() {
    this.addSql('CREATE EXTENSION IF NOT EXISTS vector');
    this.addSql('CREATE TABLE note (id integer PRIMARY KEY, body text NOT NULL, embedding vector(3))');
    this.addSql('ALTER TABLE note ENABLE ROW LEVEL SECURITY');
    this.addSql('CREATE POLICY own_notes ON note TO app_writer USING (true)');
    this.addSql('GRANT SELECT ON note TO app_reader');
  }

  down() {
    this.addSql('DROP TABLE note');
    this.addSql('DROP EXTENSION vector');
  }
}
