/** What PostGIS's functions return, after `st_`. They are supplied when a definition first calls them. */
const RESULTS: Record<string, string> = {
  boolean: `3ddwithin 3dintersects contains containsproperly coveredby covers crosses dfullywithin disjoint dwithin
    equals intersects isclosed iscollection isempty ispolygonccw ispolygoncw isring issimple isvalid orderingequals
    overlaps pointinsidecircle touches within`,
  float8: `3ddistance 3dlength angle area azimuth distance distancesphere distancespheroid frechetdistance
    hausdorffdistance length length2d linelocatepoint m maxdistance perimeter x xmax xmin y ymax ymin z zmax zmin`,
  int4: 'coorddim dimension npoints nrings numgeometries numinteriorrings numpoints srid',
  text: 'asencodedpolyline asewkt asgeojson asgml askml aslatlontext assvg astext geohash isvalidreason summary',
  bytea: 'asbinary asewkb astwkb',
  geometry: `addpoint affine asmvtgeom boundary buffer buildarea centroid closestpoint collect collectionextract
    concavehull convexhull curvetoline difference endpoint envelope expand exteriorring flipcoordinates force2d force3d
    force3dz forcepolygonccw forcepolygoncw forcerhr generatepoints geometryfromtext geometryn geomfromewkb
    geomfromgeohash geomfromgeojson geomfromgml geomfromkml geomfromwkb intersection linefromtext lineinterpolatepoint
    linemerge linesubstring longestline makeline makepoint makepointm makepolygon makevalid minimumboundingcircle multi
    node offsetcurve pointfromtext pointn pointonsurface points pointz polygon polygonfromtext reduceprecision
    removerepeatedpoints reverse rotate scale segmentize shiftlongitude shortestline simplify simplifypreservetopology
    snap snaptogrid split startpoint symdifference tileenvelope transform translate unaryunion union`,
  'SETOF geometry': 'subdivide',
  geography: 'geogfromwkb project',
};

/** Undefined for a function that is not listed, as aggregates and those that return records are not. */
export function postgisResult(name: string): string | undefined {
  const isListed = (names: string): boolean => names.split(/\s+/).some((each) => `st_${each}` === name);
  return Object.entries(RESULTS).find(([, names]) => isListed(names))?.[0];
}
