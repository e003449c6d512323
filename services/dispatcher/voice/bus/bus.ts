/** Channels by which live voice reaches other replicas. Nothing is kept: a message that nobody listens for is gone. */

import { messageOf } from '../../refusal.js';
import type { Replica } from '../../replica.js';
import { readBytes, writeBytes } from '../../store/records.js';
import type { PubSub } from './pub-sub.js';

export interface BusSubscription {
  /** Settles once messages arrive, or is refused. */
  ready: Promise<void>;
  cancel(): void;
}

/** Shares one subscription to each channel among all the receivers on this replica. */
export class Bus {
  readonly #pubSub: PubSub;
  readonly #channels = new Map<string, Set<(bytes: Buffer) => void>>();
  #latest = Promise.resolve(true);

  constructor(pubSub: PubSub, { limitedLog }: Replica) {
    this.#pubSub = pubSub;
    pubSub.on('message', (channel, bytes) => {
      for (const receive of this.#channels.get(channel) ?? []) {
        try {
          receive(readBytes(bytes));
        } catch (error) {
          limitedLog.warn({ cause: messageOf(error) }, 'cannot use a voice message from another replica');
        }
      }
    });
  }

  subscribe(channel: string, receive: (bytes: Buffer) => void): BusSubscription {
    const receivers = this.#channels.get(channel) ?? new Set();
    this.#channels.set(channel, receivers.add(receive));
    return {
      ready: this.#pubSub.join(channel),
      cancel: () => {
        if (!receivers.delete(receive) || receivers.size > 0) return;
        this.#channels.delete(channel);
        this.#pubSub.leave(channel);
      },
    };
  }

  /** Answers whether it reached anyone. */
  publish(channel: string, bytes: Uint8Array): Promise<boolean> {
    this.#latest = this.#pubSub.send(channel, writeBytes(bytes)).catch(() => false);
    return this.#latest;
  }

  /** Settles once all that has been published so far has left, or failed. */
  async flush(): Promise<void> {
    await this.#latest;
  }
}
