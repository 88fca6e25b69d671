import fc from 'fast-check';
import {
  antipodes,
  curved,
  damaged,
  filled,
  grid,
  holed,
  knots,
  regions,
  town,
  unwrapped,
  withSrid,
  world,
  written,
  type Text,
} from './shapes.js';

export interface Calls {
  /** Expressions in which `$` stands for the arguments. */
  of: string[];
  on: Text;
  /** How far numbers may differ, besides one part in 10^11. Without it, the texts have to be equal. */
  within?: number;
  /** The stand-in may answer 0A000. */
  isOptional?: boolean;
}

const calls = (names: string, more = '') => names.split(/\s+/).map((name) => `${name}($${more})`);
const geometry = (text: Text) => filled("'%'::geometry", text);
const geography = (text: Text) => filled("'%'::geography", text);
const pair = (a: Text, b: Text) => fc.oneof(filled('%, %', a, b), filled('%, %', b, a));
const planar = (pick: (shapes: typeof grid) => [Text, Text]) =>
  fc.oneof(...[grid, town].map((shapes) => pair(geometry(pick(shapes)[0]), geometry(pick(shapes)[1]))));
const global = (pick: (shapes: typeof grid) => [Text, Text]) =>
  fc.oneof(...regions.map((shapes) => pair(geography(pick(shapes)[0]), geography(pick(shapes)[1]))));
const operators = (names: string) =>
  names.split(' ').map((name) => `(SELECT a ${name} b FROM (VALUES ($)) pair (a, b))`);
const digits = fc.integer({ min: 0, max: 17 });
const cast = fc.constantFrom('', '::text', '::geometry', '::geography', '::geometry::bytea', '::geometry::box2d');
const nearZero = fc.constantFrom(0, 0, 1e-15, -1e-11, 1e-9, -1e-5, 0.01);
const flat = geometry(fc.oneof(grid.any, town.any));
const TEXTS = ['($)::text', ...calls('ST_AsText ST_AsEWKT ST_AsBinary'), "ST_AsBinary($, 'XDR')"];
const RELATIONS = 'ST_Contains ST_Within ST_Covers ST_CoveredBy ST_ContainsProperly ST_Touches ST_Equals';
const METRES = 1e-6;

export const CALLS: Record<string, Calls> = {
  'writing text and bytes': {
    of: [...TEXTS, "ST_AsHexEWKB($, 'XDR')", '($)::bytea', 'geometry_send($)'],
    on: geometry(fc.oneof({ arbitrary: withSrid, weight: 4 }, curved)),
  },
  'reading bytes': {
    of: [
      "ST_GeomFromWKB(ST_AsBinary($, 'XDR'), 4269)",
      "ST_AsHexEWKB($, 'XDR')::geometry",
      'ST_GeomFromEWKB(ST_AsEWKB($))',
      "('SRID=5;' || encode(ST_AsBinary($), 'hex'))::geometry",
      'ST_PolyFromText(ST_AsText($), 4326)',
    ],
    on: geometry(fc.oneof({ arbitrary: withSrid, weight: 4 }, curved)),
  },
  rounding: { of: calls('ST_AsText ST_AsEWKT ST_AsGeoJSON'), on: filled('%, %', geometry(withSrid), digits) },
  GeoJSON: {
    of: [
      ...calls('ST_AsGeoJSON to_json to_jsonb'),
      ...[2, 4, 1].map((options) => `ST_AsGeoJSON($, 3, ${options})`),
      '(SELECT row_to_json(t) FROM (SELECT 1 AS id, $ AS shape) t)',
      "(SELECT ST_AsGeoJSON(t.*) FROM (SELECT 1 AS id, $ AS shape, 'a' AS name) t)",
      'ST_GeomFromGeoJSON(ST_AsGeoJSON($))',
      'ST_AsGeoJSON($)::geometry',
    ],
    on: geometry(withSrid),
  },
  'damaged WKT': {
    of: ['$'],
    on: geometry(damaged(fc.oneof(grid.any, knots, curved), ['(', ')', ',', ' ', ' 1', '-', '.', 'e', 'Z', ' EMPTY'])),
  },
  'damaged GeoJSON': {
    of: ['ST_GeomFromGeoJSON($)'],
    on: filled(
      `'{"type":"%","%":%}'`,
      fc.constantFrom('Point', 'linestring', 'Polygon', 'MultiPoint', 'MultiLineString', 'MultiPolygon', 'Feature'),
      fc.constantFrom('coordinates', 'Coordinates', 'geometries'),
      fc.constantFrom('[]', '[1]', '[1,"2"]', '[[1,2],[3,4,5,6]]', '[[[0,0],[1,0],[1,1]]]', '[[]]', 'null', '[1,2'),
    ),
    isOptional: true,
  },
  columns: {
    of: ['geometry(Point)', 'geometry(Geometry,4326)', 'geometry(MultiPolygonZ,3857)', 'geometry(GeometryCollection)']
      .concat('geography(LineString)', 'geography(GeometryM)')
      .map((type) => `$::${type}`),
    on: filled("'%'", fc.oneof(withSrid, grid.any)),
  },
  geographies: {
    of: [...TEXTS, ...calls('ST_AsGeoJSON ST_SRID GeometryType to_json geometry')],
    on: fc.oneof(geography(unwrapped.any), filled('%::geography', geometry(unwrapped.any))),
  },
  accessors: {
    of: [
      ...calls(`ST_X ST_Y ST_Z ST_M ST_SRID ST_NDims ST_Zmflag ST_Dimension GeometryType ST_GeometryType ST_IsEmpty
        ST_IsClosed ST_IsCollection ST_NPoints ST_NRings ST_NumPoints ST_NumGeometries ST_NumInteriorRings
        ST_StartPoint ST_EndPoint ST_ExteriorRing ST_Multi ST_Force2D ST_Force3D ST_FlipCoordinates ST_Envelope
        Box2D Box3D ST_XMin ST_YMax ST_ZMax`),
      ...calls('ST_GeometryN ST_PointN ST_InteriorRingN ST_SetSRID', ', 1'),
      ...calls('ST_GeometryN ST_PointN', ', -2'),
      ...calls('ST_Dump ST_DumpPoints').map((call) => `ARRAY(SELECT ${call})`),
      'ST_Translate($, 1.5, -2)',
    ],
    on: geometry(withSrid),
  },
  constructors: {
    of: [
      ...calls('ST_Collect ST_MakeLine ST_MakeBox2D'),
      ...['ST_Collect', 'ST_MakeLine', 'ST_Extent'].map((name) => `(SELECT ${name}(g) FROM unnest(ARRAY[$, NULL]) g)`),
    ],
    on: fc.oneof(
      planar(({ any }) => [any, any]),
      planar(({ point, line }) => [point, fc.oneof(point, line)]),
    ),
  },
  'shapes of numbers': {
    of: [...calls('ST_MakePoint ST_MakeEnvelope'), 'ST_MakeEnvelope($, 4326)::geography'],
    on: fc.array(fc.integer({ min: -200, max: 200 }), { minLength: 4, maxLength: 4 }).map(String),
  },
  envelopes: {
    of: ['ST_Expand($, 0.5)', 'ST_Expand(Box2D($), 1, 2)::geometry', 'Box3D($)::geometry', 'Box2D($)::text::box2d'],
    on: flat,
  },
  'operators on boxes': { of: operators('&& ~ @ ~= << &< |>> ='), on: planar(({ any }) => [any, any]) },
  'boxes in single precision': {
    of: operators('&& ~='),
    on: filled("'POINT(13.4 1)'::geometry, ST_Point(13.4 + % * 1e-7, 1)", fc.integer({ min: -20, max: 20 })),
  },
  'boxes on the globe': {
    of: operators('&&'),
    on: global(({ point, polygon, lines }) => [point, fc.oneof(polygon, lines)]),
  },
  'measures in the plane': { of: calls('ST_Area ST_Length ST_Perimeter'), on: flat, within: 1e-14 },
  centroids: { of: ['ST_AsEWKT(ST_Centroid($))'], on: flat, within: 1e-12 },
  'distances in the plane': {
    of: [
      ...calls('ST_Distance ST_Intersects ST_Disjoint'),
      ...operators('<->'),
      'ST_DWithin($, 0.02)',
      'ST_DWithin($, 3.01)',
    ],
    on: planar(({ any }) => [any, any]),
    within: 1e-13,
  },
  'points in shapes': { of: calls(`${RELATIONS} ST_Intersects`), on: planar(({ points, simple }) => [points, simple]) },
  'shapes in shapes': { of: calls(RELATIONS), on: planar(({ any }) => [any, any]), isOptional: true },
  validity: { of: ['ST_IsValid($)'], on: geometry(fc.oneof(knots, holed, grid.any)) },
  'distances between places': {
    of: ['ST_Distance($)', 'ST_Distance($, false)', ...operators('<->'), 'ST_DWithin($, 4000)', 'ST_DWithin($, 1e7)'],
    on: fc.oneof(
      pair(geography(world.point), geography(world.point)),
      global(({ point }) => [point, point]),
      antipodes,
    ),
    within: METRES,
  },
  'distances along the equator': {
    of: ['ST_Distance($)'],
    on: filled(
      "'POINT(0 %)'::geography, 'POINT(% %)'::geography",
      nearZero,
      fc.integer({ min: 17_700, max: 18_000 }).map((hundredths) => hundredths / 100),
      nearZero,
    ),
    within: METRES,
  },
  'distances of geometries on the globe': {
    of: calls('ST_DistanceSphere ST_DistanceSpheroid ST_Azimuth'),
    on: pair(geometry(world.point), geometry(world.point)),
    within: METRES,
  },
  'distances between geographies': {
    of: ['ST_Distance($)', 'ST_DWithin($, 2000)', 'ST_Intersects($)', ...operators('<->')],
    on: global(({ simple }) => [simple, simple]),
    within: METRES,
  },
  'points in polygons on the globe': {
    of: calls('ST_Covers ST_Intersects'),
    on: fc.oneof(...regions.map(({ polygons, point }) => filled('%, %', geography(polygons), geography(point)))),
  },
  'lengths on the globe': {
    of: [...calls('ST_Length ST_Perimeter'), 'ST_Length($, false)'],
    on: geography(fc.oneof(world.any, town.any)),
    within: METRES,
  },
  transformations: {
    of: [
      'ST_AsEWKT(ST_Transform($, 3857))',
      'ST_AsEWKT(ST_Transform(ST_Transform($, 3857), 4326))',
      'ST_Transform($, 0)',
    ],
    on: geometry(filled('%%', fc.constantFrom('SRID=4326;', 'SRID=4326;', ''), world.any)),
    within: 1e-8,
  },
  'mixed SRIDs': {
    of: [...calls('ST_Distance ST_Intersects ST_Contains ST_Collect'), 'ST_DWithin($, 1)', ...operators('&& = <->')],
    on: pair(geometry(filled('SRID=4326;%', grid.simple)), geometry(grid.simple)),
  },
  'literals without a type': {
    of: [...calls('ST_Distance ST_Intersects ST_Covers ST_Contains'), 'ST_DWithin($, 5)'],
    on: filled("'%', '%'", grid.polygon, grid.point),
    within: 1e-13,
  },
  'choosing among overloads': {
    of: [
      ...calls('ST_Distance ST_Intersects ST_Covers ST_Within'),
      'ST_DWithin($, 100)',
      ...operators('&& <->'),
      ...['ST_AsText(a)', 'ST_AsGeoJSON(a)', 'ST_Length(a)', 'ST_X(b)', 'ST_SetSRID(a, 4326)', 'ST_XMin(a)'].map(
        (call) => `(SELECT ${call} FROM (VALUES ($)) pair (a, b))`,
      ),
    ],
    on: filled("'SRID=4326;POINT(1 2)'%, 'SRID=4326;POINT(1 2.5)'%", cast, cast),
    within: METRES,
  },
  'curves and what is left': {
    of: calls(`ST_Length ST_Area ST_Centroid ST_Envelope ST_NPoints ST_IsValid ST_AsGeoJSON ST_NumGeometries ST_IsEmpty
      ST_Multi ST_Force2D ST_StartPoint ST_EndPoint ST_Dimension ST_ConvexHull ST_GeoHash geography`),
    on: geometry(curved),
    within: 1e-13,
    isOptional: true,
  },
  mending: { of: ['ST_MakeValid($)'], on: geometry(fc.oneof(grid.any, knots, written)), isOptional: true },
};
