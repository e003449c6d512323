import { setTimeout as sleep } from 'node:timers/promises';
import { credentials } from '@grpc/grpc-js';
import { UplinkServiceClient } from '../../../libs/api/monp/gateway/v1/uplink.js';
import { formatHostPort, type HostPort } from '../../../libs/config/values.js';
import type { Logger } from '../../../libs/logging/logger.js';
import { Link, type LinkParts } from './link.js';

/** The wait between tries is drawn from this range, so that a dispatcher's relays do not all return at once. */
const RETRY_MS = { least: 250, most: 1000 };
/** A link that is back within this time, as when a dispatcher's replica is replaced, was not lost. */
const GRACE_MS = 3000;

/** Keeps a link to the dispatcher, for as long as the relay runs. */
export class Uplink {
  readonly #address: string;
  readonly #parts: LinkParts;
  readonly #log: Logger;
  readonly #closing = new AbortController();
  #link: Link | undefined;
  #connected = false;
  #downSince = performance.now();
  #lastCause: string | undefined;

  constructor(dispatcher: HostPort, parts: LinkParts, log: Logger) {
    this.#address = formatHostPort(dispatcher);
    this.#parts = parts;
    this.#log = log.child({ dispatcher: this.#address });
  }

  get connected(): boolean {
    return this.#connected;
  }

  /** Resolves after `close`. Calls `onLost` after each failed try once the link has been down for a while. */
  async run(onLost: () => void): Promise<void> {
    const { signal } = this.#closing;
    while (!signal.aborted) {
      const cause = await this.#connect();
      // gRPC puts the time into its messages, so only their start tells one cause from another.
      if (!signal.aborted && cause.slice(0, 40) !== this.#lastCause) this.#log.warn({ cause }, 'The uplink is down');
      this.#lastCause = cause.slice(0, 40);
      if (!signal.aborted && performance.now() - this.#downSince >= GRACE_MS) onLost();
      await sleep(RETRY_MS.least + Math.random() * (RETRY_MS.most - RETRY_MS.least), undefined, { signal }).catch(
        () => {},
      );
    }
  }

  close(): void {
    this.#closing.abort();
    this.#link?.close('the relay is stopping');
  }

  /** Each try has a channel of its own, so that it reads DNS afresh and inherits no back-off or half-open socket. */
  async #connect(): Promise<string> {
    const client = new UplinkServiceClient(this.#address, credentials.createInsecure(), {
      'grpc.use_local_subchannel_pool': 1,
    });
    this.#link = new Link(client.link(), this.#parts, () => {
      this.#connected = true;
      this.#lastCause = undefined;
      this.#log.info('The uplink is up');
    });
    const cause = await this.#link.run();
    if (this.#connected) this.#downSince = performance.now();
    this.#connected = false;
    client.close();
    return cause;
  }
}
