import type { Tool } from './tool.js';
import { atlas } from './tools/atlas.js';
import { dbmate } from './tools/dbmate.js';
import { diesel } from './tools/diesel.js';
import { drizzle1 } from './tools/drizzle-1.js';
import { drizzle } from './tools/drizzle.js';
import { flyway } from './tools/flyway.js';
import { golangMigrate } from './tools/golang-migrate.js';
import { goose } from './tools/goose.js';
import { graphileMigrate } from './tools/graphile-migrate.js';
import { hasura } from './tools/hasura.js';
import { liquibase } from './tools/liquibase.js';
import { nodePgMigrate } from './tools/node-pg-migrate.js';
import { prisma } from './tools/prisma.js';
import { sqitch } from './tools/sqitch.js';
import { sqlMigrate } from './tools/sql-migrate.js';
import { sqlx } from './tools/sqlx.js';
import { supabase } from './tools/supabase.js';
import { tern } from './tools/tern.js';

/** The first that recognises a folder reads it. */
export const TOOLS: readonly Tool[] = [
  // Known by a file that lists the migrations.
  drizzle,
  sqitch,
  liquibase,

  // Known by marks in the files.
  dbmate,
  goose,
  sqlMigrate,
  tern,
  graphileMigrate,

  // Known by the names of the files.
  drizzle1,
  prisma,
  flyway,
  hasura,
  diesel,
  sqlx,
  golangMigrate,

  // Known only by what is around the folder.
  supabase,
  atlas,
  nodePgMigrate,
];
