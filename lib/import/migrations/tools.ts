import type { Tool } from './tool.js';
import { dbmate } from './tools/dbmate.js';
import { drizzle } from './tools/drizzle.js';
import { flyway } from './tools/flyway.js';
import { golangMigrate } from './tools/golang-migrate.js';
import { prisma } from './tools/prisma.js';
import { supabase } from './tools/supabase.js';

/** The first that recognises a folder reads it. */
export const TOOLS: readonly Tool[] = [
  // Known by a file that lists the migrations.
  drizzle,

  // Known by marks in the files.
  dbmate,

  // Known by the names of the files.
  prisma,
  flyway,
  golangMigrate,

  // Known only by what is around the folder.
  supabase,
];
