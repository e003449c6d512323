import { signal } from '@preact/signals';
import type { GetCallerResponse, GetConsoleSettingsResponse } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { apiErrorOf, Client } from '../api/client.js';
import { sentence } from '../view/format.js';
import { isStreaming } from './connection.js';
import { ConsoleState } from './console-state.js';
import { storedSignal } from './stored.js';

const RETRY_MS = 2000;

export type AuthState =
  | { name: 'starting'; problem: string }
  | { name: 'signedOut'; problem: string; revoked?: true }
  | { name: 'signedIn'; app: ConsoleState };

/** Who is at the console. The token is kept for this tab only. */
export class Auth {
  readonly state = signal<AuthState>({ name: 'starting', problem: '' });
  readonly #token = storedSignal('sessionStorage', 'token');
  /** Answers to any earlier client no longer count. */
  #client: Client | undefined;

  /** Tries the token that the tab has, or none: that is enough if authentication is off. */
  start(): Promise<void> {
    return this.signIn(this.#token.value);
  }

  async signIn(token: string): Promise<void> {
    if (!/^[!-~]*$/.test(token)) {
      this.signOut('That is not a token: a token has no spaces and only ASCII characters.');
      return;
    }
    const client: Client = new Client(token, () => client === this.#client && this.#onUnauthenticated(token));
    this.#client = client;
    try {
      const me = await client.get<GetCallerResponse>('v1/me');
      const settings = await client.get<GetConsoleSettingsResponse>('v1/console');
      if (client !== this.#client) return;
      this.#token.value = token;
      const app = new ConsoleState(client, me, settings);
      app.connection.status.subscribe((status) => isStreaming(status) && this.#checkRole(app));
      this.#setState({ name: 'signedIn', app });
    } catch (error) {
      if (client !== this.#client) return;
      const problem = sentence(apiErrorOf(error).message);
      if (this.state.value.name === 'starting') {
        this.#setState({ name: 'starting', problem });
        setTimeout(() => this.start(), RETRY_MS);
      } else this.signOut(problem);
    }
  }

  signOut(problem = '', revoked?: true): void {
    this.#client = undefined;
    this.#token.value = '';
    this.#setState({ name: 'signedOut', problem, revoked });
  }

  /** The dispatcher ends a stream when what its token may do changes. */
  async #checkRole({ client, me }: ConsoleState): Promise<void> {
    const now = await client.get<GetCallerResponse>('v1/me').catch(() => me);
    if (now.role !== me.role && client === this.#client) await this.start();
  }

  #onUnauthenticated(token: string): void {
    if (this.state.value.name === 'signedIn') {
      this.signOut('You were signed out, and see no alarms: the dispatcher no longer accepts your token.', true);
    } else this.signOut(token && 'The dispatcher does not accept that token.');
  }

  #setState(state: AuthState): void {
    const before = this.state.value;
    if (before.name === 'signedIn') before.app.close();
    this.state.value = state;
  }
}
