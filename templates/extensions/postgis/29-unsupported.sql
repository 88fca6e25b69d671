-- The functions that exist so that schemas can refer to them, and raise 0A000. An import supplies rarer ones.

DO $$
DECLARE
  -- Names after st_, and then the arguments and the result that they share.
  families text[] := ARRAY[
    ['crosses overlaps 3dintersects', '(geom1 geometry, geom2 geometry) boolean'],
    ['3ddwithin dfullywithin', '(geom1 geometry, geom2 geometry, float8) boolean'],
    ['3ddistance maxdistance hausdorffdistance frechetdistance linelocatepoint',
     '(geom1 geometry, geom2 geometry) float8'],
    ['union intersection difference symdifference closestpoint shortestline longestline split addpoint',
     '(geom1 geometry, geom2 geometry) geometry'],
    ['union intersection difference symdifference', '(geom1 geometry, geom2 geometry, gridsize float8) geometry'],
    ['pointonsurface convexhull boundary linemerge reverse normalize node points buildarea unaryunion shiftlongitude
      forcerhr forcepolygoncw forcepolygonccw forcecollection collectionextract collectionhomogenize curvetoline
      minimumboundingcircle orientedenvelope removerepeatedpoints linefrommultipoint voronoipolygons force3dm force4d',
     '(geometry) geometry'],
    ['simplify simplifypreservetopology simplifyvw snaptogrid segmentize lineinterpolatepoint rotate reduceprecision
      concavehull offsetcurve removerepeatedpoints', '(geometry, float8) geometry'],
    ['linesubstring scale snaptogrid', '(geometry, float8, float8) geometry'],
    ['collectionextract removepoint generatepoints', '(geometry, int) geometry'],
    ['simplify concavehull', '(geometry, float8, boolean) geometry'],
    ['makevalid transform', '(geometry, text) geometry'],
    ['issimple isring ispolygoncw ispolygonccw hasarc', '(geometry) boolean'],
    ['3dlength 3dperimeter', '(geometry) float8'],
    ['isvalidreason summary', '(geometry) text'],
    ['isvalid', '(geometry, int) boolean'],
    ['union polygonize', '(geometry[]) geometry'],
    ['relate', '(geom1 geometry, geom2 geometry) text'],
    ['relate', '(geom1 geometry, geom2 geometry, text) boolean'],
    ['snap', '(geom1 geometry, geom2 geometry, float8) geometry'],
    ['setpoint', '(geometry, int, geometry) geometry'],
    ['transform', '(geom geometry, from_proj text, to_proj text) geometry'],
    ['distancesphere', '(geom1 geometry, geom2 geometry, radius float8) float8'],
    ['buffer', '(geom geometry, radius float8, options text DEFAULT '''') geometry'],
    ['buffer', '(geom geometry, radius float8, quadsegs int) geometry'],
    ['buffer', '(text, float8) geometry'],
    ['buffer segmentize', '(geography, float8) geography'],
    ['buffer', '(geography, float8, int) geography'],
    ['buffer', '(geography, float8, text) geography'],
    ['intersection', '(geography, geography) geography'],
    ['intersection', '(text, text) geometry'],
    ['area', '(geog geography, use_spheroid boolean DEFAULT true) float8'],
    ['centroid', '(geography, use_spheroid boolean DEFAULT true) geography'],
    ['azimuth', '(geog1 geography, geog2 geography) float8'],
    ['project', '(geog geography, distance float8, azimuth float8) geography'],
    ['geohash', '(geom geometry, maxchars int DEFAULT 0) text'],
    ['geohash', '(geog geography, maxchars int DEFAULT 0) text'],
    ['asgml assvg', '(geom geometry, int DEFAULT 0, int DEFAULT 0) text'],
    ['asgml', '(version int, geom geometry, maxdecimaldigits int DEFAULT 15, options int DEFAULT 0) text'],
    ['askml asencodedpolyline', '(geom geometry, int DEFAULT 0) text'],
    ['aslatlontext', '(geom geometry, tmpl text DEFAULT '''') text'],
    ['astwkb', '(geom geometry, prec int DEFAULT 0) bytea'],
    ['geomfromgml geomfromgeohash pointfromgeohash linefromencodedpolyline', '(text, int DEFAULT 0) geometry'],
    ['geomfromkml', '(text) geometry'],
    ['tileenvelope',
     '(zoom int, x int, y int, bounds geometry DEFAULT ''POINT EMPTY'', margin float8 DEFAULT 0) geometry'],
    ['asmvtgeom', '(geom geometry, bounds box2d, extent int DEFAULT 4096, buffer int DEFAULT 256,
      clip_geom boolean DEFAULT true) geometry'],
    ['clipbybox2d', '(geom geometry, box box2d) geometry'],
    ['3dmakebox', '(geom1 geometry, geom2 geometry) box3d'],
    ['estimatedextent', '(text, text, text DEFAULT '''') box2d'],
    ['subdivide', '(geom geometry, maxvertices int DEFAULT 256) SETOF geometry'],
    ['dumprings dumpsegments', '(geometry) SETOF geometry_dump']];
  signatures text[] := ARRAY(
    SELECT 'st_' || name || families[i][2]
    FROM generate_subscripts(families, 1) i, regexp_split_to_table(families[i][1], '\s+') name);
  more text;
BEGIN
  CALL pgkit.declare_unsupported('postgis', 'IMMUTABLE STRICT PARALLEL SAFE', VARIADIC signatures
    || '{"geometry_overlaps_nd(geometry, geometry) boolean", "geometry_distance_box(geometry, geometry) float8"}');
  CALL pgkit.declare_unsupported('postgis', 'WINDOW IMMUTABLE',
    'st_clusterdbscan(geometry, eps float8, minpoints int) int', 'st_clusterkmeans(geom geometry, k int) int');
  FOREACH more IN ARRAY ARRAY['', ', text', ', text, int', ', text, int, text', ', text, int, text, text'] LOOP
    EXECUTE format($sql$
      CREATE OR REPLACE FUNCTION pgkit.add_to_tile(bytea, anyelement%1$s) RETURNS bytea LANGUAGE plpgsql
        AS 'BEGIN PERFORM pgkit.needs_postgis(''st_asmvt''); END';
      CREATE OR REPLACE AGGREGATE st_asmvt(anyelement%1$s) (SFUNC = pgkit.add_to_tile, STYPE = bytea, INITCOND = '')
    $sql$, more);
  END LOOP;
END $$;
CREATE AGGREGATE st_union(geometry) (SFUNC = st_union, STYPE = geometry);
CREATE OPERATOR &&& (LEFTARG = geometry, RIGHTARG = geometry, FUNCTION = geometry_overlaps_nd);
CREATE OPERATOR <#> (LEFTARG = geometry, RIGHTARG = geometry, FUNCTION = geometry_distance_box);

CALL pgkit.release_helpers('postgis');
