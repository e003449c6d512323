import type { ServerDuplexStream } from '@grpc/grpc-js';
import type { OtherScenes } from '../../../libs/api/monp/gateway/v1/bridge.js';
import type { LinkRequest, LinkResponse, RelayCommand } from '../../../libs/api/monp/gateway/v1/uplink.js';
import type { Pass } from '../access/gate.js';
import type { Exchange } from '../bridge/exchange.js';
import { recordOutcome } from '../commands/outcomes.js';
import { watchLink } from '../health/link-watch.js';
import { asRefused, grpcError, Refused } from '../refusal.js';
import type { Replica } from '../replica.js';
import { Session } from './session.js';

export type LinkCall = ServerDuplexStream<LinkRequest, LinkResponse>;

/** One relay's stream. It reads one message at a time, so a relay that is too fast is held back by flow control. */
export class Link {
  /** Settles once the link has ended and let go of the relay's lease. */
  readonly closed: Promise<void>;
  readonly #replica: Replica;
  readonly #call: LinkCall;
  readonly #pass: Pass;
  readonly #exchange: Exchange;
  readonly #silence: NodeJS.Timeout;
  #heartbeats: NodeJS.Timeout | undefined;
  #session: Session | undefined;
  #leaveExchange: (() => void) | undefined;
  #work: Promise<void> | undefined;
  #release: (() => void) | undefined;

  constructor(replica: Replica, call: LinkCall, pass: Pass, exchange: Exchange) {
    this.#exchange = exchange;
    this.#replica = replica;
    this.#call = call;
    this.#pass = pass;
    this.closed = new Promise<void>((resolve) => {
      this.#release = resolve;
    }).then(() => this.#closeSession());
    this.#silence = setTimeout(() => {
      if (!this.#work) this.end(new Refused('UNAVAILABLE', 'the link fell silent'));
    }, replica.limits.silenceMs);

    call.on('data', (request: LinkRequest) => {
      call.pause();
      this.#work = this.#take(request);
    });
    call.on('end', () => void Promise.resolve(this.#work).then(() => this.end()));
    call.on('cancelled', () => this.end());
  }

  get id(): string | undefined {
    return this.#session?.id;
  }

  /** Answers whether the command is on its way. */
  sendCommand(command: RelayCommand): boolean {
    return this.#heartbeats !== undefined && this.#send({ $case: 'command', value: command });
  }

  end(cause?: Refused): void {
    const release = this.#release;
    if (!release) return;
    this.#release = undefined;
    clearTimeout(this.#silence);
    clearInterval(this.#heartbeats);
    this.#leaveExchange?.();
    if (cause) {
      const { log, metrics } = this.#replica;
      metrics.refusals.inc({ reason: cause.code });
      // The gate has logged its own refusal, at a rate that cannot flood.
      if (cause.code !== 'FORBIDDEN')
        log.info({ relayId: this.#session?.relayId, cause: cause.message }, 'ended a link');
      this.#call.emit('error', grpcError(cause));
    } else {
      this.#call.end();
    }
    release();
  }

  async #take({ message }: LinkRequest): Promise<void> {
    try {
      if (this.#release) {
        const work = this.#handle(message);
        await watchLink(this.#replica, this.#session?.relayId, work);
      }
    } catch (error) {
      this.end(asRefused(error, this.#replica.log));
    }
    this.#work = undefined;
    if (this.#release) this.#silence.refresh();
    this.#call.resume();
  }

  async #handle(message: LinkRequest['message']): Promise<void> {
    const session = this.#session;
    if (!session) {
      if (message?.$case !== 'hello') throw new Refused('INVALID_REQUEST', 'a link must begin with hello');
      this.#pass.actAs(message.value.relayId);
      this.#session = new Session(this.#replica, message.value);
      await this.#session.open();
      if (!this.#send({ $case: 'welcome', value: this.#session.welcome })) return;
      const beat = (): boolean => this.#send({ $case: 'heartbeat', value: {} });
      this.#heartbeats = setInterval(beat, this.#replica.limits.heartbeatMs);
      const member = { relayId: this.#session.relayId, send: (others: OtherScenes) => this.#sendScenes(others) };
      this.#leaveExchange = this.#exchange.join(member, this.#session.bridgedGroupIds);
      return;
    }
    // A message of no known kind comes from a newer relay, and is skipped.
    switch (message?.$case) {
      case 'hello':
        throw new Refused('INVALID_REQUEST', 'a link has only one hello');
      case 'heartbeat':
        return session.heartbeat(message.value);
      case 'picture':
        await session.picture(message.value);
        return void this.#send({ $case: 'pictureStored', value: {} });
      case 'emergencies':
        await session.emergencies(message.value);
        return void this.#send({ $case: 'emergenciesStored', value: { serial: message.value.serial } });
      case 'scene':
        return session.scene(message.value);
      case 'inventory':
        return session.inventory(message.value);
      case 'outcome':
        return recordOutcome(this.#replica.store, session.relayId, message.value);
      case 'events':
        this.#send({ $case: 'mark', value: { epoch: message.value.epoch, mark: await session.events(message.value) } });
    }
  }

  /** Only the latest matters, so none waits behind a slow link. */
  #sendScenes(value: OtherScenes): boolean {
    return !this.#call.writableNeedDrain && this.#send({ $case: 'otherScenes', value });
  }

  #send(message: LinkResponse['message']): boolean {
    if (this.#call.writableLength >= this.#replica.limits.linkBacklog) {
      this.end(new Refused('LIMIT_REACHED', 'the relay does not read what it is sent'));
    }
    if (!this.#release) return false;
    this.#call.write({ message });
    return true;
  }

  async #closeSession(): Promise<void> {
    await this.#work;
    // If Redis is away, the lease runs out instead and some replica sweeps it.
    await this.#session?.close().catch((error: unknown) => asRefused(error, this.#replica.log));
  }
}
