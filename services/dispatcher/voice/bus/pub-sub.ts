import { EventEmitter } from 'node:events';

/** What carries the bus. Emits `interruption` whenever messages may have been missed. Failures are refusals. */
export interface PubSub extends EventEmitter<{ message: [channel: string, bytes: Buffer]; interruption: [] }> {
  open(): Promise<void>;
  close(): void;
  /** Lasts until `leave`, across interruptions, even if it is refused for now. */
  join(channel: string): Promise<void>;
  leave(channel: string): void;
  /** Answers whether anyone was listening. Messages arrive in the order in which they were sent. */
  send(channel: string, bytes: Buffer): Promise<boolean>;
}

/** For the demo on a machine without Redis. */
export class MemoryPubSub extends EventEmitter<{ message: [string, Buffer]; interruption: [] }> implements PubSub {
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
