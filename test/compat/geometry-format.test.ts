import { expect, onTestFinished, test } from 'vitest';
import { newDatabase, rowsOf } from '../support/database.js';
import { debianPackage, need, SYSTEM_BIN, systemServer } from '../support/requirements.js';
import { startStockServer } from '../support/stock-server.js';

const RING = '(0 0,4 0,4 4,0 0)';
const SHAPES = [
  'point(1.5 -2)',
  ' SRID=4326;POINT ( -71.104  4.2e1 ) ',
  'POINT(1 2 3)',
  'POINT M (1 2 3)',
  'POINT ZM (1 2 3 .4)',
  'POINT EMPTY',
  'POINT Z EMPTY',
  'LINESTRING(0 0 , 1 1,\n2 0.1)',
  'SRID=3857;LINESTRING EMPTY',
  `POLYGON(${RING}, (1 1,2 1,2 2,1 1))`,
  'MULTIPOINT(1 2, 3 4)',
  'SRID=4326;MULTIPOINT Z ((1 2 3), (4 5 6))',
  'MULTILINESTRINGM((0 0 1,1 1 2),(2 2 3,3 3 4))',
  `MULTIPOLYGON((${RING}))`,
  `SRID=27700;MULTIPOLYGON ((${RING}, ${RING}), (${RING}))`,
  'MULTIPOLYGON EMPTY',
];
const printed = (shapes: string[]) => `VALUES ${shapes.map((shape) => `('${shape}'::geometry)`).join()}`;

test('WKT is printed as the WKB that real PostGIS prints', async (context) => {
  need(context, systemServer, debianPackage('postgresql-15-postgis-3-scripts'));
  const real = await startStockServer({ bin: SYSTEM_BIN });
  onTestFinished(() => real.stop());
  const db = await newDatabase();
  await db.import('CREATE EXTENSION postgis');
  expect(await db.rows(printed(SHAPES))).toEqual(
    await rowsOf(`CREATE EXTENSION postgis; ${printed(SHAPES)}`, { url: real.url() }),
  );
});

test('other shapes stay as they came, and can be sorted among the rest', async () => {
  const db = await newDatabase();
  await db.import('CREATE EXTENSION postgis');
  const others = ['GEOMETRYCOLLECTION(POINT(1 2))', 'CIRCULARSTRING(0 0,1 1,2 0)', 'MULTIPOINT((1 2),EMPTY)'];
  expect((await db.rows(printed(others))).flat()).toEqual(others);
  const all = printed([...others, 'POINT(1 2)', 'point(1.0 2)']);
  expect(await db.value(`SELECT count(DISTINCT column1) FROM (${all}) shapes`)).toBe('4');
});
