import { EventEmitter, on } from 'node:events';
import { credentials } from '@grpc/grpc-js';
import type { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { Command } from '../../../libs/api/monp/gateway/v1/commands.js';
import {
  ControlRoomServiceClient,
  ListAlarmsRequest,
  SendCommandRequest,
  SubscribeRequest,
  type SubscribeResponse,
} from '../../../libs/api/monp/gateway/v1/control_room.js';
import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import { eventLine } from './event-line.js';
import { RELAY } from './scene.js';

type Kind = NonNullable<Event['kind']>;
type Payload<Name extends Kind['$case']> = Extract<Kind, { $case: Name }>['value'];

/** What a command, a press or an alarm reflects is an event of its own, and one line is enough for a burst. */
const UNPRINTED: (Kind['$case'] | undefined)[] = [
  'commandHandled',
  'talkPressed',
  'talkStarted',
  'alarmOpened',
  'alarmChanged',
];

/** An ordinary gRPC client of the dispatcher, which prints the events of the incident's relay. */
export class DemoControlRoom {
  readonly #client: ControlRoomServiceClient;
  readonly #kinds = new EventEmitter();
  /** Events that the script has not come to yet. It stops collecting when the script ends. */
  readonly #unread: ReturnType<typeof on>;
  readonly #subscription: { cancel(): void };

  constructor(address: string, signal: AbortSignal) {
    this.#client = new ControlRoomServiceClient(address, credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
    this.#unread = on(this.#kinds, 'kind', { signal });
    this.#subscription = this.#client
      .subscribe(SubscribeRequest.create({ after: '0', filter: { relayIds: [RELAY.id] } }))
      .on('data', ({ item }: SubscribeResponse) => {
        if (item?.$case !== 'event' || signal.aborted) return;
        if (!UNPRINTED.includes(item.value.kind?.$case)) console.log(eventLine(item.value));
        this.#kinds.emit('kind', item.value.kind);
      })
      .on('error', (error) => {
        if (!signal.aborted) console.error(`The subscription ended: ${error.message}`);
      });
  }

  /** Waits for the next event of that kind. */
  async sees<Name extends Kind['$case']>(name: Name): Promise<Payload<Name>> {
    for (;;) {
      const { value, done } = await this.#unread.next();
      if (done) throw new Error('The demo has stopped.');
      if (value[0]?.$case === name) return value[0].value;
    }
  }

  stopFollowing(): void {
    void this.#unread.return?.();
  }

  alarms(): Promise<Alarm[]> {
    const request = ListAlarmsRequest.create({ relayId: RELAY.id });
    return new Promise((resolve, reject) =>
      this.#client.listAlarms(request, (error, response) => (error ? reject(error) : resolve(response.alarms))),
    );
  }

  command(action: Command['action']): Promise<void> {
    const request = { ...SendCommandRequest.create(), command: { action } };
    return new Promise((resolve, reject) =>
      this.#client.sendCommand(request, (error) => (error ? reject(error) : resolve())),
    );
  }

  close(): void {
    this.#subscription.cancel();
    this.#client.close();
  }
}
