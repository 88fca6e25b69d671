// What `require('pgkit-toolkit/testing')` gives: the ES module itself, also under Jest, whose loader cannot load one.
import vm = require('node:vm');
import type * as Testing from './index.js' with { 'resolution-mode': 'import' };

/** Jest replaces `require`, `process` and `node:module` inside its context, and leaves Node's own context alone. */
const outside = vm.runInThisContext('globalThis') as typeof globalThis;
const library = outside.process.getBuiltinModule('node:module').createRequire(__filename)(
  './index.js',
) as typeof Testing;

/** Jest's context has its own Object, Array, Date and Error. `toStrictEqual` and `instanceof` reject Node's. */
function copyIntoContext(value: unknown): unknown {
  if (value instanceof outside.Array) return Array.from(value, copyIntoContext);
  if (value instanceof outside.Date) return new Date(value.getTime());
  return value instanceof outside.Object && Object.getPrototypeOf(value) === outside.Object.prototype
    ? copyOfFields(value)
    : value;
}

function copyOfFields(value: object): object {
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, copyIntoContext(each)]));
}

async function withCopiedError<Value>(work: Promise<Value>): Promise<Value> {
  try {
    return await work;
  } catch (error) {
    // What `setUp` throws goes back as it is.
    if (!(error instanceof outside.Error) || error.name !== 'PgkitError') throw error;
    const copy = Object.defineProperties(new Error(), Object.getOwnPropertyDescriptors(error));
    throw Object.assign(copy, copyOfFields(error), { stack: error.stack });
  }
}

function withCopiedResults<Database extends Pick<Testing.TestDatabase, 'query'>>(database: Database): Database {
  const query = async (sql: string, parameters?: readonly unknown[]): Promise<unknown> =>
    copyIntoContext(await withCopiedError(database.query(sql, parameters)));
  return { ...database, query };
}

const forkDatabase: typeof Testing.forkDatabase = async (templateId) =>
  withCopiedResults(await withCopiedError(library.forkDatabase(templateId)));

const createTemplate: typeof Testing.createTemplate = async (options = {}) => {
  const { setUp, onWarning } = options;
  const template = await withCopiedError(
    library.createTemplate({
      ...options,
      setUp: setUp && ((draft) => setUp(withCopiedResults(draft))),
      onWarning: onWarning && ((warning) => onWarning(copyIntoContext(warning) as typeof warning)),
    }),
  );
  return { ...template, fork: () => forkDatabase(template.id) };
};

const testing: typeof Testing = outside.Object === Object ? library : { createTemplate, forkDatabase };

// eslint-disable-next-line @typescript-eslint/no-namespace -- the only way to export types beside `export =`
declare namespace testing {
  type Template = Testing.Template;
  type TemplateOptions = Testing.TemplateOptions;
  type TestDatabase = Testing.TestDatabase;
}

export = testing;
