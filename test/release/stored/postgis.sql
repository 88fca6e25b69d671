-- What the first release's PostGIS stand-in stored as it came, and views of its functions.
CREATE EXTENSION postgis;
CREATE TABLE relic (id int PRIMARY KEY, spot geometry(Point, 4326), shape geometry, globe geography,
  several geometry[]);
CREATE INDEX relic_shape ON relic (shape);
CREATE UNIQUE INDEX relic_globe ON relic (globe);
INSERT INTO relic VALUES
  (1, '{"type":"Point","coordinates":[1,2]}', 'GEOMETRYCOLLECTION(POINT(1 2))', 'POINT(1 2)',
   '{GEOMETRYCOLLECTION(POINT(1 2))}'),
  (2, '{"type":"Banana"}', 'BANANA(1 2)', 'SRID=4326;POINT(1 2)', NULL),
  (3, '00000000013FF00000000000004000000000000000', 'POLYGON((0 0,1 0,1 1))', 'POINT(190 2)', NULL);
CREATE VIEW described AS
SELECT id, ST_AsEWKT(spot), ST_Distance(globe, 'POINT(1 2)') > 0 AS is_far, globe = 'POINT(-170 2)' AS is_wrapped
FROM relic WHERE id <> 2;
CREATE VIEW gathered AS SELECT ST_Collect(spot ORDER BY id) AS spots FROM relic WHERE id <> 2;
