import type { Logger } from '../../../libs/logging/logger.js';
import { connectRedis, gatherWrites, type RedisClient, whenReady } from '../../../libs/redis/connection.js';
import { warnUnlessDurable } from '../../../libs/redis/durability.js';
import { defineScript, type Script } from '../../../libs/redis/script.js';
import type { RedisTarget } from '../../../libs/redis/target.js';
import { watchVersion } from '../../../libs/redis/version.js';
import { messageOf, Refused } from '../refusal.js';
import { batchesOf, commandsOf } from './redis-arguments.js';
import { COMMIT, MEMORY, READ, READ_LOG, READ_LOG_AT, READ_LOG_BEFORE, TRIM_LOG } from './redis-scripts.js';
import {
  type CellAddress,
  type Commit,
  LOG_ORIGIN,
  type LogSlice,
  type Memory,
  type SharedStore,
  TRIM_STEP,
} from './store.js';

/** One hash tag for all, since any commit may append to the one log. */
export const PREFIX = '{monp-dispatcher}:';
const LOG_NAMES = ['log', 'log:trimmed', 'log:seams'];
const LOG_KEYS = LOG_NAMES.map((name) => PREFIX + name);
export const OPEN_WAIT_MS = 1_000;
const PING_MS = 4_000;

type ReadReply = [now: number, batches: (Buffer | null)[][]];
type EntriesReply = [id: Buffer, [field: Buffer, value: Buffer]][];
type MemoryReply = [used: number, limit: number, evictions: number, logEntries: number, logBytes: number];
type LogReply = [
  now: number,
  trimmed: Buffer | null,
  head: Buffer,
  previous: Buffer | null,
  restartPoints: Buffer[],
  entries: EntriesReply,
];

/** Tables are hashes, the log is a stream, and channels are pub/sub on a second connection. */
export class RedisStore implements SharedStore {
  readonly #client: RedisClient;
  readonly #listener: RedisClient;
  readonly #scripts: Record<
    'read' | 'commit' | 'readLog' | 'readLogBefore' | 'readLogAt' | 'trimLog' | 'memory',
    Script
  >;
  /** A Cluster would copy a plain message to every node, and count only the listeners on one. */
  readonly #sharded: boolean;
  readonly #log: Logger;
  readonly #receivers = new Map<string, (message: string) => void>();
  readonly #pinger = setInterval(() => this.#ping(), PING_MS);
  #subscribed: Promise<void> | undefined;
  #listening = false;
  #refusal: string | undefined;
  #pingPending = false;
  #tooOld: string | undefined;

  constructor(target: RedisTarget, log: Logger) {
    const server = target.holding(PREFIX);
    this.#sharded = server.clusterKey !== undefined;
    this.#log = log;
    this.#client = connectRedis(server, 'commands', log);
    this.#listener = connectRedis(server, 'blocking', log);
    warnUnlessDurable(this.#client, log);
    watchVersion(this.#client, (problem) => {
      this.#tooOld = problem;
    });
    this.#scripts = {
      read: defineScript(this.#client, 'readCells', READ),
      commit: defineScript(this.#client, 'commitCells', COMMIT),
      readLog: defineScript(this.#client, 'readLog', READ_LOG),
      readLogBefore: defineScript(this.#client, 'readLogBefore', READ_LOG_BEFORE),
      readLogAt: defineScript(this.#client, 'readLogAt', READ_LOG_AT),
      trimLog: defineScript(this.#client, 'trimLog', TRIM_LOG),
      memory: defineScript(this.#client, 'memory', MEMORY),
    };
    this.#listener.on(this.#sharded ? 'smessage' : 'message', (channel: string, message: string) =>
      this.#receivers.get(channel)?.(message),
    );
    this.#listener.on('ready', () => {
      this.#subscribed = this.#subscribe();
    });
    // A Cluster node drops the subscriptions of a slot that it gives away, and keeps the connection.
    this.#listener.on('moved', () => this.#listener.disconnect(true));
    this.#listener.on('close', () => {
      this.#listening = false;
      this.#pingPending = false;
    });
  }

  listen(channel: string, receive: (message: string) => void): void {
    this.#receivers.set(this.#channel(channel), receive);
  }

  onInterruption(interrupted: () => void): void {
    this.#listener.on('close', interrupted);
  }

  async open(): Promise<void> {
    await Promise.all([whenReady(this.#client, OPEN_WAIT_MS), whenReady(this.#listener, OPEN_WAIT_MS)]);
    await Promise.race([this.#subscribed, new Promise((resolve) => setTimeout(resolve, OPEN_WAIT_MS).unref())]);
  }

  close(): void {
    clearInterval(this.#pinger);
    this.#listening = false;
    this.#client.disconnect();
    this.#listener.disconnect();
  }

  async read(cells: CellAddress[]): ReturnType<SharedStore['read']> {
    const batches = batchesOf(cells);
    const tables = batches.map(({ table }) => PREFIX + table);
    const args = batches.flatMap((batch) => [batch.cells.length, ...batch.cells.map(({ key }) => key)]);
    const [now, replies] = (await this.#call(() => this.#scripts.read(tables, args))) as ReadReply;
    const values = new Map<CellAddress, string | undefined>();
    for (const [batch, reply] of replies.entries()) {
      batches[batch]?.cells.forEach((cell, index) => void values.set(cell, reply[index]?.toString()));
    }
    return { now, values: cells.map((cell) => values.get(cell)) };
  }

  async scan(table: string): Promise<Map<string, string>> {
    return new Map(Object.entries(await this.#call(() => this.#client.hgetall(PREFIX + table))));
  }

  size(table: string): Promise<number> {
    return this.#call(() => this.#client.hlen(PREFIX + table));
  }

  async commit(commit: Commit): Promise<boolean> {
    const publish = commit.publish.map(({ channel, message }) => ({ channel: this.#channel(channel), message }));
    const { keys, args } = commandsOf({ ...commit, publish }, LOG_NAMES, this.#sharded ? 'SPUBLISH' : 'PUBLISH');
    const prefixed = keys.map((name) => PREFIX + name);
    return (await this.#call(() => this.#scripts.commit(prefixed, args))) === 1;
  }

  async publish(channel: string, message: string): Promise<boolean> {
    const publish = this.#sharded ? 'spublish' : 'publish';
    return Number(await this.#call<unknown>(() => this.#client[publish](this.#channel(channel), message))) > 0;
  }

  async readLog(from: string, limit: number): Promise<LogSlice> {
    const reply = await this.#call(() => this.#scripts.readLog(LOG_KEYS, [from, limit]));
    const [now, trimmed, head, previous, restartPoints, entries] = reply as LogReply;
    return {
      entries: entriesOf(entries),
      trimmed: trimmed?.toString() ?? LOG_ORIGIN,
      head: head.toString(),
      previous: previous?.toString(),
      restartPoints: restartPoints.map(String),
      now,
    };
  }

  async readLogBefore(before: string, limit: number): Promise<LogSlice['entries']> {
    return entriesOf((await this.#call(() => this.#scripts.readLogBefore(LOG_KEYS, [before, limit]))) as EntriesReply);
  }

  async readLogAt(ids: string[]): Promise<LogSlice['entries']> {
    return entriesOf((await this.#call(() => this.#scripts.readLogAt(LOG_KEYS, ids))) as EntriesReply);
  }

  async trimLog(maxAgeMs: number, maxEntries: number): Promise<void> {
    await this.#call(() => this.#scripts.trimLog(LOG_KEYS, [maxAgeMs, maxEntries, TRIM_STEP]));
  }

  async memory(): Promise<Memory> {
    const reply = await this.#call(() => this.#scripts.memory(LOG_KEYS, []));
    const [used, limit, evictions, logEntries, logBytes] = reply as MemoryReply;
    return { used, limit: limit || Infinity, evictions, logEntries, logBytes };
  }

  /** Nothing is served while the listener is down: what a call sets going could not be heard. */
  async #call<T>(command: () => Promise<T>): Promise<T> {
    if (!this.#listening || this.#client.status !== 'ready') {
      throw new Refused('UNAVAILABLE', 'the dispatcher cannot reach its Redis');
    }
    if (this.#tooOld) throw new Refused('UNAVAILABLE', this.#tooOld);
    gatherWrites(this.#client);
    try {
      return await command();
    } catch (cause) {
      return failed(cause);
    }
  }

  /** Channels, unlike keys, are common to all of a server's databases. */
  #channel(name: string): string {
    return `${PREFIX}${this.#client.options.db ?? 0}:${name}`;
  }

  async #subscribe(): Promise<void> {
    try {
      await this.#listener[this.#sharded ? 'ssubscribe' : 'subscribe'](...this.#receivers.keys());
      this.#listening = true;
      this.#refusal = undefined;
    } catch (error) {
      if (this.#listener.status !== 'ready' || this.#refusal === messageOf(error)) return;
      this.#refusal = messageOf(error);
      this.#log.error(`cannot subscribe to Redis channels: ${this.#refusal}`);
    }
  }

  /** A listener sends nothing by itself, so it would never notice a connection that died silently. */
  #ping(): void {
    if (!this.#listening) {
      if (this.#listener.status === 'ready') void this.#subscribe();
      return;
    }
    if (this.#pingPending) {
      this.#listener.disconnect(true);
      return;
    }
    const settled = (): void => {
      this.#pingPending = false;
    };
    this.#pingPending = true;
    this.#listener.ping().then(settled, settled);
  }
}

export function failed(cause: unknown): never {
  throw new Refused('UNAVAILABLE', `the dispatcher's Redis failed: ${inWords(cause)}`, { cause });
}

/** Operators read this, and have no use for a line of a script or the name of a client's option. */
function inWords(cause: unknown): string {
  if (cause instanceof Error && cause.name === 'MaxRetriesPerRequestError') return 'it stopped answering';
  return messageOf(cause).replace(/ script: \w+, on @user_script.*/, '');
}

function entriesOf(reply: EntriesReply): LogSlice['entries'] {
  return reply.map(([id, [, value]]) => ({ id: id.toString(), value }));
}
