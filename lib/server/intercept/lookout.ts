import type { ClientLogin, Engine } from '../../engine/engine.js';
import { PAST_SETTING } from '../../history/past-settings.js';
import { mentions } from '../../sql/glance.js';
import { Frontend } from '../../wire/messages.js';
import type { Interceptor, Line } from '../relay/line.js';
import type { ClientIdentity } from '../server-types.js';
import type { CatalogTables } from './catalog-tables.js';
import type { Conversation } from './conversation.js';

const FOLLOWED = new Set<number>([
  Frontend.Bind,
  Frontend.Describe,
  Frontend.Execute,
  Frontend.Close,
  Frontend.FunctionCall,
]);
/** The setting's name is a parameter, and so comes in a Bind. */
const UNNAMED_SETTING = /set_config"?\s*\(\s*(?:cast\s*\(\s*)?\$/i;

/** Leaves a session alone until its client speaks of the past or of a catalog table. From then on it is a conversation. */
export class Lookout implements Interceptor {
  private mayBeInPast: boolean;
  private isFollowing: boolean;
  private watchesBinds = false;
  private conversation: Conversation | undefined;

  constructor(
    private readonly catalog: CatalogTables,
    private readonly client: ClientIdentity,
    private readonly login: ClientLogin,
    private readonly engine: Engine,
  ) {
    this.isFollowing = this.mayBeInPast = PAST_SETTING.test([...login.parameters].flat().join(' '));
  }

  wants(type: number): boolean {
    if (!this.isFollowing) return this.watchesBinds && type === Frontend.Bind;
    if (type === Frontend.Sync) this.conversation?.forgetSettings();
    return FOLLOWED.has(type);
  }

  take(type: number, frame: Buffer, line: Line): Promise<void> | undefined {
    const sql = { bytes: frame, standardStrings: true };
    this.mayBeInPast ||= mentions(sql, PAST_SETTING);
    if (type === Frontend.Parse) this.watchesBinds ||= mentions(sql, UNNAMED_SETTING);
    this.isFollowing ||= this.mayBeInPast || (type !== Frontend.Bind && this.catalog.mayBeIn(sql));
    return this.isFollowing ? this.follow(type, frame, line) : undefined;
  }

  cancel(): void {
    this.conversation?.cancel();
  }

  private async follow(type: number, frame: Buffer, line: Line): Promise<void> {
    this.conversation ??= new (await import('./conversation.js')).Conversation(this.catalog, this.client, () =>
      this.engine.connectOwn(this.login.database),
    );
    this.conversation.mayBeInPast = this.mayBeInPast;
    await this.conversation.handle(type, frame, line);
  }
}
