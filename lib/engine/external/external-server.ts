import { PgkitError } from '../../errors.js';
import type { Connection } from '../connection.js';
import type { ClientLogin } from '../engine.js';
import { fromDriverError } from '../server-error.js';
import type { TargetOptions } from '../target-options.js';
import { describeServer, parseConnectionUrl, type ConnectionParameters } from './connection-url.js';
import { connect } from './log-in.js';

/** The server that a URL leads to. */
export class ExternalServer {
  private readonly parameters: ConnectionParameters;

  constructor(url: string, env: NodeJS.ProcessEnv) {
    this.parameters = parseConnectionUrl(url, env);
  }

  /** The database of the URL, or of what fills its gaps. */
  get database(): string {
    return this.parameters.dbname;
  }

  /** A URL for messages, which never holds the password. */
  describe(database: string): string {
    return describeServer(this.parameters, database);
  }

  connect(database: string, options: TargetOptions): Promise<Connection> {
    return connect(this.parameters, database, options);
  }

  /** A client is told what the server said, and not where that server is. */
  async connectClient(login: ClientLogin, options: TargetOptions): Promise<Connection> {
    try {
      return await connect(
        this.parameters,
        login.database,
        options,
        withOptions(login.parameters, this.parameters.options),
      );
    } catch (error) {
      const { server, detail } = fromDriverError(error);
      throw new PgkitError('connection', server && detail ? detail : 'cannot reach the upstream server', { server });
    }
  }
}

function withOptions(startup: ReadonlyMap<string, string>, options: string | undefined): ReadonlyMap<string, string> {
  return options === undefined
    ? startup
    : new Map([...startup, ['options', `${options} ${startup.get('options') ?? ''}`]]);
}
