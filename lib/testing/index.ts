export { createTemplate } from './create-template.js';
export { forkDatabase } from './fork-database.js';
export type { Template, TemplateOptions, TestDatabase } from './testing-types.js';
