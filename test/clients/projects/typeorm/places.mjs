// TypeORM writes and reads spatial columns as GeoJSON, and compares them with geometry_columns.
import { DataSource, EntitySchema } from 'typeorm';

const place = new EntitySchema({
  name: 'place',
  columns: {
    id: { type: 'integer', primary: true },
    at: { type: 'geography', spatialFeatureType: 'Point', srid: 4326 },
    grounds: { type: 'geometry', spatialFeatureType: 'Polygon', srid: 4326, nullable: true },
    sketch: { type: 'geometry', nullable: true },
  },
  indices: [{ columns: ['at'], spatial: true }],
});
const source = new DataSource({ type: 'postgres', url: process.env.DATABASE_URL, entities: [place] });
await source.initialize();
await source.synchronize();

const point = (...coordinates) => ({ type: 'Point', coordinates });
const grounds = { type: 'Polygon', coordinates: JSON.parse('[[[13,52],[14,52],[14,53],[13,52]]]') };
const places = source.getRepository(place);
await places.save([
  { id: 1, at: point(13.405, 52.52), grounds, sketch: point(1, 2, 3) },
  { id: 2, at: point(2.3522, 48.8566) },
]);
const near = await places
  .createQueryBuilder('place')
  .where('ST_DWithin(place.at, ST_SetSRID(ST_GeomFromGeoJSON(:origin), ST_SRID(place.at)), :metres)')
  .setParameters({ origin: JSON.stringify(point(2.3, 48.9)), metres: 10_000 })
  .getMany();
const { upQueries } = await source.driver.createSchemaBuilder().log();
console.log(JSON.stringify({ found: await places.findOneBy({ id: 1 }), near: near.map(({ id }) => id), upQueries }));
await source.destroy();
