import fc from 'fast-check';

type Vertex = number[];
export type Text = fc.Arbitrary<string>;

const between = (low: number, high: number, steps = 1e9) =>
  fc.noBias(fc.integer({ min: 0, max: steps })).map((step) => low + ((high - low) * step) / steps);
const several = <Item>(item: fc.Arbitrary<Item>, minLength: number, maxLength: number) =>
  fc.array(item, { minLength, maxLength });
const list = (items: string[]) => `(${items.join()})`;
const path = (vertices: Vertex[]) => list(vertices.map((vertex) => vertex.join(' ')));
const closed = (vertices: Vertex[]) => path([...vertices, vertices[0]!]);
const named = (name: string, body: Text) => body.map((text) => name + text);

/** Fills each `%` with a value. */
export function filled(pattern: string, ...values: fc.Arbitrary<string | number>[]): Text {
  return fc.tuple(...values).map((given) => pattern.replace(/%/g, () => String(given.shift())));
}

function shapesOf(vertex: fc.Arbitrary<Vertex>, polygonBody: Text, multipolygonBody: Text, tag = '') {
  const lineBody = several(vertex, 2, 5).map(path);
  const point = named(`POINT${tag}`, several(vertex, 1, 1).map(path));
  const line = named(`LINESTRING${tag}`, lineBody);
  const polygon = named(`POLYGON${tag}`, polygonBody);
  const points = fc.oneof(point, named(`MULTIPOINT${tag}`, several(vertex, 1, 3).map(path)));
  const lines = fc.oneof(line, named(`MULTILINESTRING${tag}`, several(lineBody, 1, 3).map(list)));
  const polygons = fc.oneof(polygon, named(`MULTIPOLYGON${tag}`, multipolygonBody));
  const collection = named(`GEOMETRYCOLLECTION${tag}`, several(fc.oneof(points, lines, polygons), 1, 3).map(list));
  const empty = fc
    .constantFrom('POINT', 'LINESTRING', 'POLYGON', 'MULTIPOINT', 'MULTIPOLYGON', 'GEOMETRYCOLLECTION')
    .map((name) => `${name}${tag} EMPTY`);
  const simple = fc.oneof(points, lines, polygons);
  const any = fc.oneof({ arbitrary: simple, weight: 8 }, collection, empty);
  return { point, points, line, lines, polygon, polygons, simple, any };
}

/** Rings through any vertices, which mostly cross themselves. */
function tangled(vertex: fc.Arbitrary<Vertex>, tag = '', corners = 5) {
  const polygon = several(several(vertex, 3, corners).map(closed), 1, 2).map(list);
  return shapesOf(vertex, polygon, several(polygon, 1, 2).map(list), tag);
}

/** Valid shapes within `size` of a place: a polygon is a star, perhaps with a hole. */
function around(x: number, y: number, size: number, round = (value: number) => value) {
  const star = (middle: number, radii: number[]) =>
    closed(
      radii.map((radius, index) => {
        const angle = (2 * Math.PI * index) / radii.length;
        return [round(middle + radius * Math.cos(angle)), round(y + radius * Math.sin(angle))];
      }),
    );
  const polygon = (middle: number, reach: number) =>
    fc
      .tuple(several(between(0.6 * reach, reach), 5, 8), fc.boolean())
      .map(([radii, hasHole]) =>
        list([star(middle, radii), ...(hasHole ? [star(middle, Array(4).fill(reach / 4))] : [])]),
      );
  const near = (middle: number) => between(middle - size, middle + size).map(round);
  return shapesOf(
    fc.tuple(near(x), near(y)),
    fc.oneof(polygon(x, size), polygon(x + size / 3, size / 2)),
    fc.tuple(polygon(x - size / 2, size * 0.45), polygon(x + size / 2, size * 0.45)).map(list),
  );
}

const awkward = fc.oneof(
  between(-180, 180),
  fc.integer({ min: -2000, max: 2000 }).map((eighths) => eighths / 8),
  fc.tuple(between(-10, 10), fc.integer({ min: -20, max: 22 })).map(([digits, power]) => digits * 10 ** power),
);
const whole = (max: number) => fc.noBias(fc.integer({ min: 0, max }));

/** With any axes, and numbers that are hard to print. */
export const written = fc.oneof(
  ...Object.entries({ '': 2, ' ': 3, ' Z ': 3, M: 3, ' ZM': 4 }).map(
    ([tag, width]) => tangled(several(awkward, width, width), tag).any,
  ),
);
export const withSrid = filled('%%', fc.constantFrom('', 'SRID=4326;', 'SRID=3857;', 'srid=27700;'), written);

/** On a small grid, where vertices and edges often coincide. */
export const grid = around(10, 10, 10, Math.round);
export const knots = fc.oneof(
  tangled(fc.tuple(whole(4), whole(4)), '', 4).any,
  tangled(fc.tuple(whole(3), whole(3)), '', 3).polygons,
);
const triangle = several(fc.tuple(whole(6), whole(6)), 3, 3).map(closed);
export const holed = fc.oneof(
  filled('POLYGON((0 0,6 0,6 6,0 6,0 0),%)', several(triangle, 1, 2).map(String)),
  filled('MULTIPOLYGON(((-1 -1,7 -1,7 7,-1 7,-1 -1),(0 0,6 0,6 6,3 5,0 6,0 0)),(%))', triangle),
);
export const town = around(13.4, 52.5, 0.05);
export const world = tangled(fc.tuple(between(-180, 180), between(-85, 85)));
export const unwrapped = tangled(fc.tuple(between(-800, 800, 160), between(-400, 400, 160)));
/** A town, a continent, the date line, and where the axes meet. */
export const regions = [town, around(-100, 40, 25), around(179, -17, 4), around(0, 0, 10)];

export const antipodes = fc
  .tuple(
    between(-180, 0),
    fc.oneof(between(-89, 89), fc.constantFrom(0, 0, 1e-7, 1e-14, 89)),
    several(fc.oneof(between(-1, 1), between(-1e-4, 1e-4), fc.constant(0)), 2, 2),
  )
  .map(([x, y, [dx, dy]]) => `'POINT(${x} ${y})'::geography, 'POINT(${x + 180 + dx!} ${dy! - y})'::geography`);

export const curved = fc.constantFrom(
  'CIRCULARSTRING(0 0,1 1,2 0)',
  'SRID=4326;COMPOUNDCURVE(CIRCULARSTRING(0 0,1 1,2 0),(2 0,3 0))',
  'CURVEPOLYGON Z (COMPOUNDCURVE(CIRCULARSTRING(0 0 1,1 1 1,2 0 1),(2 0 1,0 0 1)))',
  'MULTICURVE((0 0,5 5),CIRCULARSTRING(4 0,4 4,8 4))',
  'MULTISURFACE(CURVEPOLYGON(CIRCULARSTRING(0 0,4 0,0 0)),((10 10,14 12,11 10,10 10)))',
  'POLYHEDRALSURFACE(((0 0 0,0 1 0,1 1 0,0 0 0)),((0 0 0,0 1 0,0 1 1,0 0 0)))',
  'TIN(((0 0,1 0,1 1,0 0)))',
  'TRIANGLE((0 0,1 0,1 1,0 0))',
  'GEOMETRYCOLLECTION(CIRCULARSTRING EMPTY,GEOMETRYCOLLECTION(POINT(1 2)),MULTIPOINT(EMPTY,(1 2)))',
);

/** A text with a few characters dropped or put in. */
export function damaged(text: Text, pieces: string[]): Text {
  return fc
    .tuple(text, fc.noBias(fc.nat()), fc.nat(2), fc.constantFrom('', ...pieces))
    .map(
      ([whole, at, dropped, piece]) =>
        whole.slice(0, at % whole.length) + piece + whole.slice((at % whole.length) + dropped),
    );
}
