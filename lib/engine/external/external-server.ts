import { messageOf, PgkitError } from '../../errors.js';
import type { Connection } from '../connection.js';
import type { ClientLogin } from '../engine.js';
import { fromDriverError } from '../server-error.js';
import type { TargetOptions, Warning } from '../target-options.js';
import { describeServer, parseConnectionUrl, type ConnectionParameters } from './connection-url.js';
import { HostChooser } from './host-chooser.js';
import type { StartupParameters } from './startup-parameters.js';

/** The server that a URL leads to. */
export class ExternalServer {
  private readonly parameters: ConnectionParameters;
  private readonly chooser: HostChooser;
  private readonly warned = new Set<string>();

  constructor(url: string, env: NodeJS.ProcessEnv) {
    this.parameters = parseConnectionUrl(url, env);
    this.chooser = new HostChooser(this.parameters);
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
    return this.open(database, options);
  }

  /** A client is told what the server said, and not where that server is. */
  async connectClient(login: ClientLogin, options: TargetOptions): Promise<Connection> {
    try {
      return await this.open(login.database, options, login.parameters);
    } catch (error) {
      const { server, cause } = fromDriverError(error);
      throw new PgkitError('connection', server ? messageOf(cause) : 'cannot reach the upstream server', { server });
    }
  }

  private open(database: string, options: TargetOptions, client?: StartupParameters): Promise<Connection> {
    const { parameters } = this;
    const onWarning = (warning: Warning): void => {
      if (!this.warned.has(warning.message)) options.onWarning?.(warning);
      this.warned.add(warning.message);
    };
    // To psql it would also be the encoding of scripts and of results.
    if (!/^(?:utf-?8|unicode|auto)$/i.test(parameters.client_encoding ?? 'auto')) {
      onWarning({
        message: 'client_encoding (PGCLIENTENCODING) is passed over: pgkit speaks UTF-8 with the server',
        detail: "a file's encoding is given by --encoding",
      });
    }
    return this.chooser.connect({ parameters, database, client, signal: options.signal, onWarning });
  }
}
