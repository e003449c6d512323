/** Real dispatchers on free ports, with a control room's clients. Whatever a test starts here ends with that test. */
import { randomUUID } from 'node:crypto';
import { type ClientReadableStream, credentials, type StatusObject } from '@grpc/grpc-js';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, vi } from 'vitest';
import {
  ControlRoomServiceClient,
  type EventFilter,
  ListEventsRequest,
  type ListEventsResponse,
  SubscribeRequest,
  type SubscribeResponse,
} from '../../libs/api/monp/gateway/v1/control_room.js';
import type { Event } from '../../libs/api/monp/gateway/v1/events.js';
import type { Notice } from '../../libs/api/monp/gateway/v1/picture.js';
import type { Hello } from '../../libs/api/monp/gateway/v1/uplink.js';
import { formatHostPort } from '../../libs/config/values.js';
import { createLogger } from '../../libs/logging/logger.js';
import { connectRedis, type RedisClient, whenReady } from '../../libs/redis/connection.js';
import { redisTarget } from '../../libs/redis/target.js';
import { dispatcherConfig } from '../../services/dispatcher/config.js';
import { type Dispatcher, startDispatcher } from '../../services/dispatcher/dispatcher.js';
import type { Limits } from '../../services/dispatcher/limits.js';
import { startTestRedis, type TestRedis } from './redis.js';
import { ScriptedRelay } from './scripted-relay.js';

export const silentLog = createLogger('test', 'silent');

/** One Redis for a test file, running and empty at the start of each test. */
export function useRedis(): { server: TestRedis; client: RedisClient } {
  const redis = {} as { server: TestRedis; client: RedisClient };
  beforeAll(async () => {
    redis.server = await startTestRedis();
    redis.client = connectRedis(redisTarget.parse(redis.server.url), 'blocking', silentLog);
  });
  beforeEach(async () => {
    await redis.server.start();
    await whenReady(redis.client, 20_000);
    await redis.client.flushall();
  });
  afterAll(async () => {
    redis.client.disconnect();
    await redis.server.close();
  });
  return redis;
}

/** Scripted relays send no heartbeats unless told to, so links do not time out unless a test wants it. */
const TEST_LIMITS: Partial<Limits> = {
  silenceMs: 60_000,
  jobIntervalMs: 30,
  checkpointMs: 60_000,
  stallMs: 60_000,
  probeMs: 60,
};

/** Without `redisUrl`, the dispatcher runs from memory. */
export async function startRig(redisUrl: string | undefined, limits: Partial<Limits> = {}, config = {}): Promise<Rig> {
  const rig = await startRigUnready(redisUrl, limits, config);
  await vi.waitUntil(async () => (await rig.http('/readyz')).status === 200, { timeout: 20_000, interval: 20 });
  return rig;
}

export async function startRigUnready(
  redisUrl: string | undefined,
  limits: Partial<Limits> = {},
  config = {},
): Promise<Rig> {
  const parsed = dispatcherConfig.parse({ redis: redisUrl, grpc: '127.0.0.1:0', http: '127.0.0.1:0', ...config });
  const dispatcher = await startDispatcher(parsed, parsed.redis, silentLog, { ...TEST_LIMITS, ...limits });
  onTestFinished(() => dispatcher.close());
  return new Rig(dispatcher);
}

type Request<T> = Partial<Omit<T, 'filter'>> & { filter?: Partial<EventFilter> };

export interface Reply {
  status: number;
  // biome-ignore lint/suspicious/noExplicitAny: tests look into JSON of every shape
  body: any;
}

export class Rig {
  readonly dispatcher: Dispatcher;
  readonly url: string;
  readonly grpc: ControlRoomServiceClient;

  constructor(dispatcher: Dispatcher) {
    this.dispatcher = dispatcher;
    this.url = `http://${formatHostPort(dispatcher.httpAddress)}`;
    this.grpc = new ControlRoomServiceClient(formatHostPort(dispatcher.grpcAddress), credentials.createInsecure(), {
      'grpc.use_local_subchannel_pool': 1,
      'grpc.enable_http_proxy': 0,
    });
    onTestFinished(() => this.grpc.close());
  }

  /** A stream on which nothing has been said yet. */
  dial(): ScriptedRelay {
    const relay = new ScriptedRelay(this.dispatcher.grpcAddress);
    onTestFinished(() => relay.close());
    return relay;
  }

  async relay(hello: Partial<Hello> = {}): Promise<ScriptedRelay> {
    const relay = this.dial();
    await relay.hello(hello);
    return relay;
  }

  /** Drops a link, and waits until its relay is shown offline. */
  async drop(relay: ScriptedRelay, relayId = 'north'): Promise<void> {
    relay.close();
    await expect
      .poll(() => this.list('relays'))
      .toContainEqual(expect.objectContaining({ id: relayId, online: false }));
  }

  async http(path: string, init?: RequestInit): Promise<Reply> {
    const response = await fetch(this.url + path, init);
    const text = await response.text();
    return {
      status: response.status,
      body: response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : text,
    };
  }

  async list(
    what: 'alarms' | 'alerts' | 'calls' | 'messages' | 'relays' | 'radios',
    query = '',
  ): Promise<Reply['body'][]> {
    return (await this.http(`/v1/${what}${query}`)).body[what];
  }

  command(command: object, options: object = {}): Promise<Reply> {
    const body = JSON.stringify({ command, idempotencyKey: randomUUID(), ...options });
    return this.http('/v1/commands', { method: 'POST', headers: { 'content-type': 'application/json' }, body });
  }

  page(request: Request<ListEventsRequest> = {}): Promise<ListEventsResponse> {
    return new Promise((resolve, reject) => {
      this.grpc.listEvents(ListEventsRequest.create(request), (error, page) => (error ? reject(error) : resolve(page)));
    });
  }

  /** The log's first thousand events of the given kinds, or of all. */
  async events(...kinds: string[]): Promise<Event[]> {
    return (await this.page({ limit: 1000, filter: { kinds } })).events;
  }

  async kinds(): Promise<(string | undefined)[]> {
    return (await this.events()).map(({ kind }) => kind?.$case);
  }

  /** Settles once the subscription is in place, or has ended. */
  async subscribe(request: Request<SubscribeRequest> = {}): Promise<Subscriber> {
    const subscriber = new Subscriber(this.grpc.subscribe(SubscribeRequest.create(request)));
    await Promise.race([subscriber.placed, subscriber.ended]);
    return subscriber;
  }
}

export class Subscriber {
  readonly stream: ClientReadableStream<SubscribeResponse>;
  readonly events: Event[] = [];
  readonly notices: Notice[] = [];
  readonly checkpoints: string[] = [];
  readonly placed: Promise<void>;
  readonly ended: Promise<StatusObject>;

  constructor(stream: ClientReadableStream<SubscribeResponse>) {
    this.stream = stream;
    this.ended = new Promise((resolve) => stream.on('error', resolve));
    this.placed = new Promise((resolve) => {
      stream.on('data', ({ item }: SubscribeResponse) => {
        if (item?.$case === 'event') this.events.push(item.value);
        if (item?.$case === 'notice') this.notices.push(item.value);
        if (item?.$case === 'checkpoint') resolve(void this.checkpoints.push(item.value.cursor));
      });
    });
    onTestFinished(() => stream.cancel());
  }

  /** The numbers of the events made by `numbered`. */
  get numbers(): number[] {
    return this.events.filter(({ kind }) => kind?.$case === 'callStarted').map(({ userId }) => Number(userId));
  }
}

export function range(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}
