import { expect, test } from 'vitest';
import { failureOf, newDatabase } from '../support/database.js';
import { pgkit } from '../support/processes.js';
import { connect, serve } from '../support/server.js';

const SQUARE =
  '0103000020E6100000010000000400000000000000000000000000000000000000000000000000F03F0000000000000000' +
  '000000000000F03F000000000000F03F00000000000000000000000000000000';
const ARC =
  '01080000000300000000000000000000000000000000000000000000000000F03F000000000000F03F00000000000000400000000000000000';

test("a dump's checks, generated columns and reference systems load, and its bytes come back", async () => {
  const db = await newDatabase();
  await db.import(`SELECT pg_catalog.set_config('search_path', '', false);
CREATE SCHEMA gis; CREATE EXTENSION postgis WITH SCHEMA gis;
CREATE TABLE public.park (x float8, y float8, grounds gis.geometry(Polygon,4326) CHECK (gis.st_isvalid(grounds)),
  path gis.geometry, gate gis.geography GENERATED ALWAYS AS (gis.st_makepoint(x, y)::gis.geography) STORED);
COPY gis.spatial_ref_sys (srid, auth_name, auth_srid, srtext, proj4text) FROM stdin;
4326\tEPSG\t4326\tours\t
990001\tyard\t1\tLOCAL_CS["yard"]\t
\\.
COPY public.park (x, y, grounds, path) FROM stdin;
361\t2\t${SQUARE}\t${ARC}
\\.
CREATE INDEX ON public.park USING gist ((gis.st_setsrid(gis.st_makepoint(x, y), 4326)::gis.geography));
CREATE INDEX ON public.park USING hash (path);
CREATE VIEW public.zone AS SELECT gis.st_union(gis.st_buffer(grounds, 1)) FROM public.park;`);
  expect(await db.rows("SELECT srid, srtext = 'ours' FROM gis.spatial_ref_sys ORDER BY 1")).toEqual([
    ['3857', 'f'],
    ['4326', 't'],
    ['990001', 'f'],
  ]);
  expect(await db.value("SELECT gis.ST_AsEWKT(gate) FROM park WHERE gate OPERATOR(gis.=) 'POINT(1 2)'")).toBe(
    'SRID=4326;POINT(1 2)',
  );
  const { stdout } = await pgkit(['dump', ...db.flags]);
  for (const part of [SQUARE, ARC, 'LOCAL_CS']) expect(stdout).toContain(part);
  expect(stdout).not.toMatch(/Pseudo-Mercator|ours|make_room/);

  const bowTie = "INSERT INTO park (grounds) VALUES ('POLYGON((0 0,1 1,1 0,0 1,0 0))')";
  expect((await failureOf(db.rows(bowTie))).server?.code).toBe('23514');
  for (const sql of ['TABLE zone', 'SELECT gis.ST_Length(path) FROM park', 'SELECT gis.ST_AsMVT(park) FROM park'])
    expect((await failureOf(db.rows(sql))).server?.code, sql).toBe('0A000');
});

test('older migrations manage their columns, and clients find a version', async () => {
  const db = await newDatabase();
  await db.import(`CREATE EXTENSION postgis; CREATE TABLE t (id int);
    SELECT AddGeometryColumn('t', 'a', 4326, 'POINT', 2),
      AddGeometryColumn('public', 't', 'b', -1, 'POLYGON', 3, false);
    INSERT INTO t VALUES (1, 'POINT(1 2)');
    SELECT UpdateGeometrySRID('t', 'a', 3857), DropGeometryColumn('t', 'b');`);
  expect(
    await db.rows(`SELECT ST_AsEWKT(a), Find_SRID('public', 't', 'a'), f_geometry_column, postgis_lib_version()
      FROM t, geometry_columns`),
  ).toEqual([['SRID=3857;POINT(1 2)', '3857', 'a', '3.3.2']]);
});

test('a feature may lack its geometry, and a parameter may be binary', async () => {
  const db = await newDatabase();
  await db.import('CREATE EXTENSION postgis; CREATE TABLE site (name text, spot geography(Point), area geometry)');
  const client = await connect((await serve(db.target)).url);
  const point = Buffer.from('0101000000000000000000F03F0000000000000040', 'hex');
  await client.query('INSERT INTO site VALUES (NULL, $1, NULL), ($2, NULL, $3)', [point, 'b', point]);
  const features = await db.rows('SELECT ST_AsGeoJSON(site.*) FROM site');
  expect(features.map(([feature]) => JSON.parse(feature!).geometry)).toEqual([
    { type: 'Point', coordinates: [1, 2] },
    { type: null },
  ]);
  const line = Buffer.from('010200000000000000', 'hex');
  await expect(client.query('INSERT INTO site (spot) VALUES ($1)', [line])).rejects.toThrow('does not match column');
});
