import type { GetCallerResponse, GetConsoleSettingsResponse } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { Client, refusalOf } from '../api/client.js';
import { sentence } from '../view/format.js';
import { Cell } from './cell.js';
import { isStreaming } from './connection.js';
import { Desk } from './desk.js';
import { storedCell } from './stored.js';

const RETRY_MS = 2000;

export type Standing =
  | { name: 'starting'; problem: string }
  | { name: 'signedOut'; problem: string; revoked?: true }
  | { name: 'signedIn'; desk: Desk };

/** Who is at the console. The token is kept for this tab only. */
export class Session {
  readonly standing = new Cell<Standing>({ name: 'starting', problem: '' });
  readonly #token = storedCell('sessionStorage', 'token');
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
      const desk = new Desk(client, me, settings);
      desk.connection.link.follow((link) => isStreaming(link) && this.#checkRole(desk));
      this.#become({ name: 'signedIn', desk });
    } catch (error) {
      if (client !== this.#client) return;
      const problem = sentence(refusalOf(error).message);
      if (this.standing.value.name === 'starting') {
        this.#become({ name: 'starting', problem });
        setTimeout(() => this.start(), RETRY_MS);
      } else this.signOut(problem);
    }
  }

  signOut(problem = '', revoked?: true): void {
    this.#client = undefined;
    this.#token.value = '';
    this.#become({ name: 'signedOut', problem, revoked });
  }

  /** The dispatcher ends a stream when what its token may do changes. */
  async #checkRole({ client, me }: Desk): Promise<void> {
    const now = await client.get<GetCallerResponse>('v1/me').catch(() => me);
    if (now.role !== me.role && client === this.#client) await this.start();
  }

  #onUnauthenticated(token: string): void {
    if (this.standing.value.name === 'signedIn') {
      this.signOut('You were signed out, and see no alarms: the dispatcher no longer accepts your token.', true);
    } else this.signOut(token && 'The dispatcher does not accept that token.');
  }

  #become(standing: Standing): void {
    const before = this.standing.value;
    if (before.name === 'signedIn') before.desk.close();
    this.standing.value = standing;
  }
}
