module.exports = {
  async up(queryInterface, { INTEGER, TEXT }) {
    const { sequelize } = queryInterface;
    await sequelize.query('CREATE EXTENSION IF NOT EXISTS vector');
    await queryInterface.createTable('note', {
      id: { type: INTEGER, primaryKey: true },
      body: { type: TEXT, allowNull: false },
      embedding: { type: 'vector(3)' },
    });
    await sequelize.query('ALTER TABLE note ENABLE ROW LEVEL SECURITY');
    await sequelize.query('CREATE POLICY own_notes ON note TO app_writer USING (true)');
    await sequelize.query('GRANT SELECT ON note TO app_reader');
  },
};
