import { PgkitError } from '../../errors.js';
import { PAST_SETTING } from '../../history/past-settings.js';
import { describe } from '../../sql/description/describe.js';
import type { SettingChange } from '../../sql/setting-change.js';
import type { Statement } from '../../sql/statement.js';
import type { SessionParts } from './session-parts.js';
import type { StatementRunner } from './statement-runner.js';

/** Settings that change how the text after them is read. */
const LEXICAL_SETTINGS = ['standard_conforming_strings', 'client_encoding', 'all'];

/** Sends the statements that may change settings, and acts on those that concern pgkit itself. */
export class SettingsSender {
  private emptiedSearchPath = false;

  constructor(
    private readonly parts: SessionParts,
    private readonly runner: StatementRunner,
  ) {}

  async send(statement: Statement, reader: { declareEncoding(encoding: string): Promise<void> }): Promise<void> {
    const { runner } = this;
    const { connection, context } = this.parts;
    const { kind, traits } = describe(statement);
    const changes = traits.settingChanges;
    if (changes.some(({ name }) => PAST_SETTING.test(name))) {
      const reason = 'an import cannot read the past; use pgkit query, or a client of pgkit serve';
      return runner.fail(statement, new PgkitError('refused', reason));
    }
    if (changes.some(shapesTransaction)) return;
    if (changes.some(({ name, value }) => name === 'search_path' && value === '')) this.emptiedSearchPath = true;
    if (kind !== 'discard' && !changes.some(({ name }) => LEXICAL_SETTINGS.includes(name)))
      return runner.run(statement);

    await runner.drain();
    const failuresBefore = context.failures.count;
    await runner.run(statement);
    await runner.drain();
    // The server has checked and spelt the name. The reader does the converting, so the session stays in UTF-8.
    const encoding = connection.parameters.get('client_encoding') ?? 'UTF8';
    if (encoding !== 'UTF8') await connection.run("SET client_encoding = 'UTF8'");
    const declares = changes.some(({ name, value }) => name === 'client_encoding' && value?.toLowerCase() !== 'auto');
    if (declares && (encoding !== 'UTF8' || context.failures.count === failuresBefore))
      await reader.declareEncoding(encoding);
  }

  /** Undoes the settings of a dump, whose empty search_path the next file does not expect. Tells whether it did. */
  async endFile(isDump: boolean): Promise<boolean> {
    const resets = (isDump || this.emptiedSearchPath) && !this.parts.block.isOpen;
    if (resets) await this.reset();
    this.emptiedSearchPath = false;
    return resets;
  }

  /** As they were when the session began. */
  reset(): Promise<void> {
    const { connection, adapter } = this.parts;
    return connection.run(['RESET ALL', ...adapter.sessionSettings].join('; '));
  }
}

/** pgkit's own queries come first in a transaction, and it may join many statements into one. */
function shapesTransaction({ name, value }: SettingChange): boolean {
  return (
    ['transaction_isolation', 'transaction_deferrable'].includes(name) ||
    (name === 'transaction_timeout' && value !== '0')
  );
}
