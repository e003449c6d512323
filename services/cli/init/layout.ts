/** Where `init` puts things. Each folder goes to one machine, and holds no other's secrets. */
import { join } from 'node:path';

/** The names within a service's folder, as its configuration gives them. */
export const DISPATCHER_TLS = {
  caFile: 'ca.crt',
  certFile: 'dispatcher.crt',
  keyFile: 'dispatcher.key',
  denyFile: 'denied.yaml',
};
export const RELAY_TLS = { caFile: 'ca.crt', certFile: 'relay.crt', keyFile: 'relay.key' };
export const TOKENS_FILE = 'tokens.yaml';

export class Layout {
  readonly #root: string;

  constructor(root: string) {
    this.#root = root;
  }

  get authority(): { certFile: string; keyFile: string } {
    return { certFile: join(this.#root, 'ca', 'ca.crt'), keyFile: join(this.#root, 'ca', 'ca.key') };
  }

  /** Holds a copy of each certificate that a relay was ever given, so that all of them can be revoked. */
  get issued(): string {
    return join(this.#root, 'ca', 'issued');
  }

  dispatcher(file = 'dispatcher.yaml'): string {
    return join(this.#root, 'dispatcher', file);
  }

  relay(id: string, file = 'relay.yaml'): string {
    return join(this.#root, 'relays', id, file);
  }
}
