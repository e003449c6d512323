import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ShortMessage } from '../../api/monp/gateway/v1/messages.js';
import type { Logger } from '../../logging/logger.js';
import { Backoff } from '../../timing/backoff.js';
import { RateLimiter } from '../../timing/rate-limiter.js';
import { MINUTE_MS } from '../../timing/units.js';
import { type Dialler, REDIAL } from './dialler.js';
import { Link, type LinkParts } from './link.js';
import type { Uploader } from './upload-feed.js';

/** A link that is back within this time, as when a dispatcher's replica is replaced, was not lost. */
const GRACE_MS = 3000;
/** The same cause of failure is logged again after this long. */
const REMINDER_MS = 10 * MINUTE_MS;
const MAX_REMEMBERED_CAUSES = 10;
const newReportQuota = (): RateLimiter => RateLimiter.quota(1, REMINDER_MS, MAX_REMEMBERED_CAUSES);

interface UplinkEvents {
  up: [servedAs: string];
  /** After each failed try, once the link has been down for a while. */
  lost: [];
  /** An operator has read a message whose sender asks to be told. */
  messageRead: [message: ShortMessage];
}

type UplinkParts = Omit<LinkParts, 'runCommand' | 'onMessageRead'>;

/** Keeps a link to the dispatcher, for as long as the site serves. */
export class Uplink extends EventEmitter<UplinkEvents> {
  readonly #dialler: Dialler;
  readonly #parts: UplinkParts;
  readonly #log: Logger;
  readonly #closing = new AbortController();
  readonly #backoff = new Backoff(REDIAL);
  #reports = newReportQuota();
  #link: Link | undefined;
  #connected = false;
  #downSince = performance.now();

  constructor(dialler: Dialler, parts: UplinkParts, log: Logger) {
    super();
    this.#dialler = dialler;
    this.#parts = parts;
    this.#log = log;
  }

  get connected(): boolean {
    return this.#connected;
  }

  /** Undefined unless the latest link's dispatcher takes uploads on it. */
  get uploader(): Uploader | undefined {
    return this.#link?.uploader;
  }

  /** Resolves after `close`. */
  async run(runCommand: LinkParts['runCommand']): Promise<void> {
    const { signal } = this.#closing;
    const onMessageRead = (message: ShortMessage): void => void this.emit('messageRead', message);
    while (!signal.aborted) {
      const cause = await this.#connect({ runCommand, onMessageRead, ...this.#parts });
      if (!signal.aborted) this.#report(this.#dialler.explain(cause));
      if (!signal.aborted && performance.now() - this.#downSince >= GRACE_MS) this.emit('lost');
      await sleep(this.#backoff.nextMs(), undefined, { signal }).catch(() => {});
    }
  }

  close(): void {
    this.#closing.abort();
    this.#link?.close('the relay is stopping');
  }

  #report(cause: string): void {
    // Ports and times differ from try to try.
    if (this.#reports.take(cause.replace(/\d+/g, ''))) this.#log.warn({ cause }, 'The uplink is down');
  }

  async #connect(parts: LinkParts): Promise<string> {
    const client = this.#dialler.dial();
    const { relayId } = parts.identity;
    this.#link = new Link(client.link(), parts, ({ servedAs = relayId }) => {
      this.#connected = true;
      this.#backoff.reset();
      this.#reports = newReportQuota();
      this.#log.info('The uplink is up');
      if (servedAs !== relayId) this.#log.warn({ servedAs }, "Another process is linked with this relay's ID");
      this.emit('up', servedAs);
    });
    const cause = await this.#link.run();
    if (this.#connected) this.#downSince = performance.now();
    this.#connected = false;
    client.close();
    return cause;
  }
}
