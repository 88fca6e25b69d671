import { PrismaClient } from './generated/index.js';

export const prisma = new PrismaClient();
