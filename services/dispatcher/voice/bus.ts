/** Channels by which live voice reaches other replicas. Nothing is kept: a message that nobody listens for is gone. */
import { EventEmitter } from 'node:events';
import { messageOf } from '../refusal.js';
import type { Replica } from '../replica.js';
import { readBytes, writeBytes } from '../store/records.js';

/** Emits `interruption` whenever messages may have been missed. Failures are refusals. */
export interface Wire extends EventEmitter<{ message: [channel: string, bytes: Buffer]; interruption: [] }> {
  open(): Promise<void>;
  close(): void;
  /** Lasts until `leave`, across interruptions, even if it is refused for now. */
  join(channel: string): Promise<void>;
  leave(channel: string): void;
  /** Answers whether anyone was listening. Messages arrive in the order in which they were sent. */
  send(channel: string, bytes: Buffer): Promise<boolean>;
}

export interface BusSubscription {
  /** Settles once messages arrive, or is refused. */
  ready: Promise<void>;
  cancel(): void;
}

/** Shares one subscription to each channel among all the receivers on this replica. */
export class Bus {
  readonly #wire: Wire;
  readonly #channels = new Map<string, Set<(bytes: Buffer) => void>>();
  #latest = Promise.resolve(true);

  constructor(wire: Wire, { complaints }: Replica) {
    this.#wire = wire;
    wire.on('message', (channel, bytes) => {
      for (const receive of this.#channels.get(channel) ?? []) {
        try {
          receive(readBytes(bytes));
        } catch (error) {
          complaints.warn({ cause: messageOf(error) }, 'cannot use a voice message from another replica');
        }
      }
    });
  }

  subscribe(channel: string, receive: (bytes: Buffer) => void): BusSubscription {
    const receivers = this.#channels.get(channel) ?? new Set();
    this.#channels.set(channel, receivers.add(receive));
    return {
      ready: this.#wire.join(channel),
      cancel: () => {
        if (!receivers.delete(receive) || receivers.size > 0) return;
        this.#channels.delete(channel);
        this.#wire.leave(channel);
      },
    };
  }

  /** Answers whether it reached anyone. */
  publish(channel: string, bytes: Uint8Array): Promise<boolean> {
    this.#latest = this.#wire.send(channel, writeBytes(bytes)).catch(() => false);
    return this.#latest;
  }

  /** Settles once all that has been published so far has left, or failed. */
  async flush(): Promise<void> {
    await this.#latest;
  }
}

/** For the demo on a machine without Redis. */
export class MemoryWire extends EventEmitter<{ message: [string, Buffer]; interruption: [] }> implements Wire {
  readonly #joined = new Set<string>();

  async open(): Promise<void> {}

  close(): void {}

  async join(channel: string): Promise<void> {
    this.#joined.add(channel);
  }

  leave(channel: string): void {
    this.#joined.delete(channel);
  }

  async send(channel: string, bytes: Buffer): Promise<boolean> {
    queueMicrotask(() => this.emit('message', channel, bytes));
    return this.#joined.has(channel);
  }
}
