import { createRequire } from 'node:module';
import path from 'node:path';

/** The folder that holds package.json, whether this code runs from source or from dist/. */
export const packageRoot: string = path.dirname(createRequire(import.meta.url).resolve('pgkit-toolkit/package.json'));
