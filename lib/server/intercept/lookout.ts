import { mayNameOwnTable, namesOwnTable } from '../../compat/own-names.js';
import type { ClientLogin, Engine } from '../../engine/engine.js';
import { mayNamePastSetting, namesPastSetting, PAST_SETTING } from '../../history/past-settings.js';
import { describe } from '../../sql/description/describe.js';
import { mayComputeSettingName } from '../../sql/prefilters.js';
import type { SqlText } from '../../sql/statement.js';
import { decodeLeading } from '../../wire/extended-query.js';
import { Frontend } from '../../wire/messages.js';
import { needsTranscoding } from '../relay/client-encoding.js';
import type { Interceptor, Line } from '../relay/line.js';
import { hasStandardStrings, splitQuery } from '../relay/statements.js';
import type { ClientIdentity } from '../server-types.js';
import type { Conversation } from './conversation.js';
import { mayNeedSubstitute, needsSubstitute, type Substitutes } from './substitutes.js';

const FOLLOWED = new Set<number>([
  Frontend.Bind,
  Frontend.Describe,
  Frontend.Execute,
  Frontend.Close,
  Frontend.FunctionCall,
]);

/**
 * Leaves a session alone until its client speaks of the past, or needs a substitute. From then on it is a conversation.
 */
export class Lookout implements Interceptor {
  private mayBeInPast: boolean;
  private isFollowing: boolean;
  /** A setting's name may be a parameter, and so come in a Bind. */
  private watchesBinds = false;
  private conversation: Conversation | undefined;

  constructor(
    private readonly substitutes: Substitutes,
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
    const whole = { bytes: frame, standardStrings: true };
    if (type === Frontend.Query || type === Frontend.Parse) {
      this.mayBeInPast ||= mayNamePastSetting(whole) && hasStatement(frame, line, namesPastSetting);
      if (type === Frontend.Parse)
        this.watchesBinds ||= mayComputeSettingName(whole) && hasStatement(frame, line, computesSettingName);
      this.isFollowing ||=
        mayNeedSubstitute(this.substitutes, whole) &&
        hasStatement(frame, line, (sql) => needsSubstitute(this.substitutes, sql));
      this.isFollowing ||= mayNameOwnTable(whole) && hasStatement(frame, line, namesOwnTable);
    } else this.mayBeInPast ||= mayNamePastSetting(whole) && PAST_SETTING.test(frame.toString('latin1'));
    this.isFollowing ||= this.mayBeInPast;
    return this.isFollowing ? this.follow(type, frame, line) : undefined;
  }

  cancel(): void {
    this.conversation?.cancel();
  }

  private async follow(type: number, frame: Buffer, line: Line): Promise<void> {
    this.conversation ??= new (await import('./conversation.js')).Conversation(this.substitutes, this.client, () =>
      this.engine.connectOwn(this.login.database),
    );
    this.conversation.mayBeInPast = this.mayBeInPast;
    await this.conversation.handle(type, frame, line);
  }
}

/**
 * Whether a statement of a Query or Parse message passes the test.
 * Text that cannot be lexed here gets the benefit of the doubt.
 */
function hasStatement(frame: Buffer, { parameters }: Line, test: (sql: SqlText) => boolean): boolean {
  const text = decodeLeading(frame, frame[0] === Frontend.Parse ? 2 : 1)?.strings.at(-1);
  if (!text || needsTranscoding(parameters.get('client_encoding'), text)) return true;
  return splitQuery(text, hasStandardStrings(parameters), false)?.statements.some(test) ?? true;
}

function computesSettingName(sql: SqlText): boolean {
  return describe(sql).traits.settingChanges.some(({ name }) => name === '');
}
