import { PgkitError, systemCode } from './errors.js';

/** Loads an optional peer dependency. `feature` is what the user has asked for, and `names` what npm has to install. */
export async function optionalPackage<Module>(
  feature: string,
  names: string,
  load: () => Promise<Module>,
): Promise<Module> {
  try {
    return await load();
  } catch (error) {
    if (!['ERR_MODULE_NOT_FOUND', 'MODULE_NOT_FOUND'].includes(systemCode(error) ?? '')) throw error;
    throw new PgkitError('refused', `${feature} needs a package that is not installed beside pgkit`, {
      hint: `npm install ${names}`,
    });
  }
}
