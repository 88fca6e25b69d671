import { DataTypes, Sequelize } from 'sequelize';

const sequelize = new Sequelize(process.env.DATABASE_URL, { logging: false });
const Note = sequelize.define(
  'note',
  { body: DataTypes.TEXT, embedding: 'vector(3)' },
  { tableName: 'note', timestamps: false },
);
async function show(transaction) {
  const notes = await Note.findAll({ order: ['id'], transaction });
  console.log(notes.map(({ body }) => body).join());
}

await sequelize.transaction((transaction) =>
  Note.create({ id: 1, body: 'kept', embedding: '[1,2,3]' }, { transaction }),
);
const transaction = await sequelize.transaction();
await Note.create({ id: 2, body: 'undone', embedding: '[4,5,6]' }, { transaction });
await show(transaction);
await transaction.rollback();
await show();
await sequelize.close();
