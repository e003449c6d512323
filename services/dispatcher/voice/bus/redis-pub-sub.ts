import { EventEmitter } from 'node:events';
import type { Logger } from '../../../../libs/logging/logger.js';
import { connectRedis, gatherWrites, type RedisClient, whenReady } from '../../../../libs/redis/connection.js';
import type { RedisTarget } from '../../../../libs/redis/target.js';
import { failed, OPEN_WAIT_MS, PREFIX } from '../../store/redis-store.js';
import type { PubSub } from './pub-sub.js';

const PING_MS = 1_000;

/** Pub/sub on two connections that carry nothing else, so that audio and signalling never wait for each other. */
export class RedisPubSub extends EventEmitter<{ message: [string, Buffer]; interruption: [] }> implements PubSub {
  readonly #sender: RedisClient;
  readonly #listener: RedisClient;
  /** A Cluster would copy a plain message to every node, and count only the listeners on one. */
  readonly #sharded: boolean;
  readonly #prefix: string;
  readonly #joined = new Set<string>();
  readonly #pinger: NodeJS.Timeout;

  constructor(target: RedisTarget, log: Logger) {
    super();
    const server = target.holding(PREFIX);
    this.#sharded = server.clusterKey !== undefined;
    this.#sender = connectRedis(server, 'commands', log);
    this.#listener = connectRedis(server, 'commands', log);
    // Channels, unlike keys, are common to all of a server's databases.
    this.#prefix = `${PREFIX}${this.#sender.options.db ?? 0}:voice:`;

    // ioredis would also bring back the channels that were left during an outage.
    this.#listener.options.autoResubscribe = false;
    this.#listener.on('ready', () => {
      for (const channel of this.#joined) this.join(channel).catch(() => {});
    });
    this.#listener.on(this.#sharded ? 'smessageBuffer' : 'messageBuffer', (channel: Buffer, bytes: Buffer) =>
      this.emit('message', channel.toString().slice(this.#prefix.length), bytes),
    );
    // A Cluster node drops the subscriptions of a slot that it gives away, and keeps the connection.
    this.#listener.on('moved', () => this.#listener.disconnect(true));
    for (const client of [this.#sender, this.#listener]) client.on('close', () => this.emit('interruption'));
    // In a Cluster the connection's own probe is a command that a subscriber may not send.
    this.#pinger = setInterval(() => this.#listener.ping().catch(() => {}), PING_MS);
  }

  async open(): Promise<void> {
    await Promise.all([whenReady(this.#sender, OPEN_WAIT_MS), whenReady(this.#listener, OPEN_WAIT_MS)]);
  }

  close(): void {
    clearInterval(this.#pinger);
    this.#sender.disconnect();
    this.#listener.disconnect();
  }

  async join(channel: string): Promise<void> {
    this.#joined.add(channel);
    await this.#listener[this.#sharded ? 'ssubscribe' : 'subscribe'](this.#prefix + channel).catch(failed);
  }

  leave(channel: string): void {
    this.#joined.delete(channel);
    // If this fails, the subscription has gone with its connection.
    this.#listener[this.#sharded ? 'sunsubscribe' : 'unsubscribe'](this.#prefix + channel).catch(() => {});
  }

  async send(channel: string, bytes: Buffer): Promise<boolean> {
    const publish = this.#sharded ? 'spublish' : 'publish';
    gatherWrites(this.#sender);
    return Number(await this.#sender[publish](this.#prefix + channel, bytes).catch(failed)) > 0;
  }
}
