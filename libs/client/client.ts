/** A control room's client of the dispatcher, over gRPC. */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { type CallOptions, type ClientUnaryCall, credentials, Metadata, type ServiceError } from '@grpc/grpc-js';
import { Command } from '../api/monp/gateway/v1/commands.js';
import * as api from '../api/monp/gateway/v1/control_room.js';
import { Backoff } from '../timing/backoff.js';
import { asDispatcherError, DispatcherError } from './error.js';
import { follow, RETRY, type Update } from './subscription.js';
import { secureChannel } from './tls.js';

/** Two of the dispatcher's checkpoints missed. */
const SILENCE_MS = 9_000;
const TIMEOUT_MS = 5_000;
/** Lets the dispatcher's own verdict on a timeout arrive. */
const ANSWER_GRACE_MS = 1_000;
/** Lists are not paged. */
const MAX_RESPONSE_BYTES = 64 * 2 ** 20;

export interface DispatcherClientOptions {
  /** The dispatcher's `grpc` address, as HOST:PORT. */
  address: string;
  token?: string;
  /** `ca` is PEM, and Node's own authorities without it. `false` is plain text, for loopback. */
  tls?: { ca?: string | Buffer; serverName?: string } | false;
  /** How long a list or a command is tried for. 5 s by default; at most 60 s. */
  timeoutMs?: number;
  /** How long a subscription may be silent before it is opened again. 9 s by default. */
  silenceMs?: number;
}

export interface CommandOptions {
  relayId?: string;
  /** Drawn if left out. */
  idempotencyKey?: string;
  /** The command is neither sent again nor started after this. */
  timeoutMs?: number;
}

type Filtered<Request> = Partial<Omit<Request, 'filter'>> & { filter?: Partial<api.EventFilter> };
type WithDefaults<Case> = Case extends { $case: infer Name; value: infer Value }
  ? { $case: Name; value: Partial<Value> }
  : never;
type Action = WithDefaults<Command['action']>;
type Unary<Request, Response> = (
  request: Request,
  metadata: Metadata,
  options: CallOptions,
  respond: (error: ServiceError | null, response: Response) => void,
) => ClientUnaryCall;

export class DispatcherClient {
  readonly #options: DispatcherClientOptions;
  readonly #timeoutMs: number;
  readonly #metadata = new Metadata();
  readonly #grpc: api.ControlRoomServiceClient;
  /** What `close` must stop. */
  readonly #cancels = new Set<() => void>();
  #closed = false;

  constructor(options: DispatcherClientOptions) {
    this.#options = options;
    this.#timeoutMs = options.timeoutMs ?? TIMEOUT_MS;
    if (options.token !== undefined) this.#metadata.set('authorization', `Bearer ${options.token.trim()}`);
    this.#grpc = this.#connect();
  }

  /**
   * Each event once and in order, across restarts and outages, until the loop is left or the client closed.
   * Throws when trying again cannot help: `CURSOR_EXPIRED` means that events were missed.
   */
  async *subscribe(request: Filtered<api.SubscribeRequest> = {}): AsyncGenerator<Update> {
    if (this.#closed) throw closed();
    const ending = new AbortController();
    const cancel = (): void => ending.abort();
    const { silenceMs = SILENCE_MS } = this.#options;
    const source = { connect: () => this.#connect(), metadata: this.#metadata, silenceMs };
    this.#cancels.add(cancel);
    try {
      yield* follow(source, api.SubscribeRequest.create(request), ending.signal);
    } finally {
      this.#cancels.delete(cancel);
    }
  }

  listEvents(request: Filtered<api.ListEventsRequest> = {}): Promise<api.ListEventsResponse> {
    return this.#call(this.#grpc.listEvents, () => api.ListEventsRequest.create(request));
  }

  listAlarms(request: Partial<api.ListAlarmsRequest> = {}): Promise<api.ListAlarmsResponse> {
    return this.#call(this.#grpc.listAlarms, () => api.ListAlarmsRequest.create(request));
  }

  listAlerts(request: Partial<api.ListAlertsRequest> = {}): Promise<api.ListAlertsResponse> {
    return this.#call(this.#grpc.listAlerts, () => api.ListAlertsRequest.create(request));
  }

  listCalls(request: Partial<api.ListCallsRequest> = {}): Promise<api.ListCallsResponse> {
    return this.#call(this.#grpc.listCalls, () => api.ListCallsRequest.create(request));
  }

  listMessages(request: Partial<api.ListMessagesRequest> = {}): Promise<api.ListMessagesResponse> {
    return this.#call(this.#grpc.listMessages, () => api.ListMessagesRequest.create(request));
  }

  listPrivateCalls(request: Partial<api.ListPrivateCallsRequest> = {}): Promise<api.ListPrivateCallsResponse> {
    return this.#call(this.#grpc.listPrivateCalls, () => api.ListPrivateCallsRequest.create(request));
  }

  listRadios(request: Partial<api.ListRadiosRequest> = {}): Promise<api.ListRadiosResponse> {
    return this.#call(this.#grpc.listRadios, () => api.ListRadiosRequest.create(request));
  }

  listRelays(): Promise<api.ListRelaysResponse> {
    return this.#call(this.#grpc.listRelays, () => ({}));
  }

  /** Every try has the same key, so the command runs at most once, and only the time that is left. */
  async sendCommand(action: Action, options: CommandOptions = {}): Promise<api.SendCommandResponse> {
    const idempotencyKey = options.idempotencyKey || randomUUID();
    const { relayId, timeoutMs } = options;
    const command = Command.create({ action });
    const requestWithin = (ms: number): api.SendCommandRequest => {
      const timeout = { seconds: Math.floor(ms / 1000), nanos: (ms % 1000) * 1e6 };
      return api.SendCommandRequest.fromPartial({ command, relayId, idempotencyKey, timeout });
    };
    try {
      return await this.#call(this.#grpc.sendCommand, requestWithin, timeoutMs);
    } catch (error) {
      throw Object.assign(asDispatcherError(error), { idempotencyKey });
    }
  }

  /** Ends the subscriptions, and fails every request in flight. */
  close(): void {
    this.#closed = true;
    for (const cancel of this.#cancels) cancel();
    this.#grpc.close();
  }

  async #call<Request, Response>(
    method: Unary<Request, Response>,
    requestWithin: (ms: number) => Request,
    timeoutMs = this.#timeoutMs,
  ): Promise<Response> {
    const deadline = performance.now() + timeoutMs;
    const backoff = new Backoff(RETRY);
    while (!this.#closed) {
      const leftMs = Math.max(1, Math.floor(deadline - performance.now()));
      try {
        return await this.#try(method, requestWithin(leftMs), leftMs + ANSWER_GRACE_MS);
      } catch (cause) {
        if (this.#closed) break;
        const error = asDispatcherError(cause);
        const pauseMs = backoff.nextMs();
        if (error.code !== 'UNAVAILABLE' || performance.now() + pauseMs >= deadline) throw error;
        await sleep(pauseMs);
        if (performance.now() >= deadline) throw error;
      }
    }
    throw closed();
  }

  #try<Request, Response>(method: Unary<Request, Response>, request: Request, ms: number): Promise<Response> {
    return new Promise((resolve, reject) => {
      const cancel = (): void => call.cancel();
      const call = method.call(this.#grpc, request, this.#metadata, { deadline: Date.now() + ms }, (error, answer) => {
        this.#cancels.delete(cancel);
        if (error) reject(error);
        else resolve(answer);
      });
      this.#cancels.add(cancel);
    });
  }

  #connect(): api.ControlRoomServiceClient {
    const { address, tls = {} } = this.#options;
    const [channel, naming] = tls ? secureChannel(address, tls) : [credentials.createInsecure(), {}];
    return new api.ControlRoomServiceClient(address, channel, {
      'grpc.use_local_subchannel_pool': 1,
      'grpc.enable_http_proxy': 0,
      'grpc.keepalive_time_ms': 10_000,
      'grpc.keepalive_timeout_ms': 5_000,
      'grpc.initial_reconnect_backoff_ms': RETRY.firstMs,
      'grpc.max_reconnect_backoff_ms': RETRY.longestMs,
      'grpc.dns_min_time_between_resolutions_ms': RETRY.longestMs,
      'grpc.max_receive_message_length': MAX_RESPONSE_BYTES,
      ...naming,
    });
  }
}

function closed(): DispatcherError {
  return new DispatcherError('CLOSED', 'the client is closed');
}
