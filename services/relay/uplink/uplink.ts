import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../../../libs/logging/logger.js';
import type { Dialler } from './dialler.js';
import { Link, type LinkParts } from './link.js';
import type { Uploader } from './upload-feed.js';

/** The wait between tries is drawn from this range, so that a dispatcher's relays do not all return at once. */
const RETRY_MS = { least: 250, most: 1000 };
/** A link that is back within this time, as when a dispatcher's replica is replaced, was not lost. */
const GRACE_MS = 3000;
/** The same cause of failure is logged again after this long. */
const REMINDER_MS = 10 * 60_000;
const MAX_REMEMBERED_CAUSES = 10;

/** Keeps a link to the dispatcher, for as long as the relay is on air. */
export class Uplink extends EventEmitter<{ up: [servedAs: string] }> {
  readonly #dialler: Dialler;
  readonly #parts: LinkParts;
  readonly #log: Logger;
  readonly #closing = new AbortController();
  /** When each cause was logged, since the link was last up. */
  readonly #reported = new Map<string, number>();
  #link: Link | undefined;
  #connected = false;
  #downSince = performance.now();

  constructor(dialler: Dialler, parts: LinkParts, log: Logger) {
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

  /** Resolves after `close`. Calls `onLost` after each failed try once the link has been down for a while. */
  async run(onLost: () => void): Promise<void> {
    const { signal } = this.#closing;
    while (!signal.aborted) {
      const cause = await this.#connect();
      if (!signal.aborted) this.#report(this.#dialler.explain(cause));
      if (!signal.aborted && performance.now() - this.#downSince >= GRACE_MS) onLost();
      const waitMs = RETRY_MS.least + Math.random() * (RETRY_MS.most - RETRY_MS.least);
      await sleep(waitMs, undefined, { signal }).catch(() => {});
    }
  }

  close(): void {
    this.#closing.abort();
    this.#link?.close('the relay is stopping');
  }

  #report(cause: string): void {
    const now = performance.now();
    for (const [known, at] of this.#reported) if (now - at >= REMINDER_MS) this.#reported.delete(known);
    // Ports and times differ from try to try.
    const kind = cause.replace(/\d+/g, '');
    if (this.#reported.has(kind) || this.#reported.size >= MAX_REMEMBERED_CAUSES) return;
    this.#reported.set(kind, now);
    this.#log.warn({ cause }, 'The uplink is down');
  }

  async #connect(): Promise<string> {
    const client = this.#dialler.dial();
    const { relayId } = this.#parts.identity;
    this.#link = new Link(client.link(), this.#parts, ({ servedAs = relayId }) => {
      this.#connected = true;
      this.#reported.clear();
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
