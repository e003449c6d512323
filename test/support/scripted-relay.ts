/** A relay that does only what a test tells it to, over a real gRPC link. */

import { type ClientDuplexStream, credentials, type StatusObject } from '@grpc/grpc-js';
import type { BridgedScene } from '../../libs/api/monp/gateway/v1/bridge.js';
import type { Refusal } from '../../libs/api/monp/gateway/v1/commands.js';
import { Event } from '../../libs/api/monp/gateway/v1/events.js';
import { ShortMessage } from '../../libs/api/monp/gateway/v1/messages.js';
import { Alert, Call, type Notice } from '../../libs/api/monp/gateway/v1/picture.js';
import {
  type Hello,
  type LinkRequest,
  type LinkResponse,
  type OutboxRecord,
  type PictureChange,
  type RelayCommand,
  type RelayHeartbeat,
  UplinkServiceClient,
} from '../../libs/api/monp/gateway/v1/uplink.js';
import { formatHostPort, type HostPort } from '../../libs/config/values.js';

export const GROUP = 'sip:fire-1@example.org';
export const USER = 'sip:engine-7@example.org';
export const EPOCH = 'aaaaaaaaaaaaaaaa';

const HEALTHY = { onAir: true, degraded: false, backlog: 0 };

export class ScriptedRelay {
  readonly commands: RelayCommand[] = [];
  readonly bridgedMessages: ShortMessage[] = [];
  readonly messagesRead: ShortMessage[] = [];
  /** Settles with the status with which the link ended. */
  readonly ended: Promise<StatusObject>;
  heartbeatsHeard = 0;
  readonly #client: UplinkServiceClient;
  /** As last sent, of whichever group. */
  otherScenes: BridgedScene[] | undefined;
  readonly #call: ClientDuplexStream<LinkRequest, LinkResponse>;
  readonly #awaited: ((mark: number) => void)[] = [];
  #epoch = EPOCH;

  /** Opens the stream and sends nothing. */
  constructor(address: HostPort, channel = credentials.createInsecure()) {
    const options = { 'grpc.use_local_subchannel_pool': 1, 'grpc.enable_http_proxy': 0 };
    this.#client = new UplinkServiceClient(formatHostPort(address), channel, options);
    this.#call = this.#client.link();
    this.#call.on('error', () => {});
    this.ended = new Promise((resolve) => this.#call.on('status', resolve));
    this.#call.on('data', ({ message }: LinkResponse) => {
      if (message?.$case === 'command') this.commands.push(message.value);
      else if (message?.$case === 'otherScenes') this.otherScenes = message.value.scenes;
      else if (message?.$case === 'bridgedMessage') this.bridgedMessages.push(message.value);
      else if (message?.$case === 'messageRead') this.messagesRead.push(message.value);
      else if (message?.$case === 'heartbeat') this.heartbeatsHeard++;
      else if (message?.$case !== 'pictureStored')
        this.#awaited.shift()?.(message?.$case === 'mark' ? message.value.mark : 0);
    });
  }

  send(message: LinkRequest['message']): void {
    this.#call.write({ message });
  }

  /** Settles on `Welcome`. */
  async hello(hello: Partial<Hello> = {}): Promise<void> {
    this.#epoch = hello.epoch ?? EPOCH;
    const defaults: Hello = {
      relayId: 'north',
      epoch: EPOCH,
      userId: 'sip:dispatch@example.org',
      groups: [{ id: GROUP, name: 'Fire 1', profile: 'PROFILE_STANDARD', service: 'SERVICE_MCPTT' }],
      heartbeat: { uptimeMs: 0, health: HEALTHY, lastEvent: 0 },
    };
    await this.#ask({ $case: 'hello', value: { ...defaults, ...hello } });
  }

  heartbeat(heartbeat: Partial<RelayHeartbeat> = {}): void {
    this.send({ $case: 'heartbeat', value: { uptimeMs: 0, health: HEALTHY, lastEvent: 0, ...heartbeat } });
  }

  /** Settles once the dispatcher has stored the changes. */
  async picture(changes: PictureChange[], completesSnapshot = false): Promise<void> {
    this.send({ $case: 'picture', value: { changes, completesSnapshot } });
    await this.mark();
  }

  /** Answers with the mark. */
  events(after: number, records: OutboxRecord[], epoch = this.#epoch, changes: PictureChange[] = []): Promise<number> {
    return this.#ask({ $case: 'events', value: { epoch, after, records, changes } });
  }

  /** Messages are handled in order, so this also waits for all that was sent before. */
  mark(): Promise<number> {
    return this.events(0, []);
  }

  answer(command: RelayCommand, refusal?: Refusal): void {
    this.send({ $case: 'outcome', value: { id: command.id, refusal } });
  }

  close(): void {
    this.#call.cancel();
    this.#client.close();
  }

  #ask(message: LinkRequest['message']): Promise<number> {
    return new Promise((resolve, reject) => {
      this.#awaited.push(resolve);
      void this.ended.then((status) => reject(Object.assign(new Error(status.details), { code: status.code })));
      this.send(message);
    });
  }
}

export function anAlert(fields: Partial<Alert> = {}): Alert {
  return { ...Alert.create(), id: 'alert-1', groupId: GROUP, userId: USER, raisedAt: new Date(1_000_000), ...fields };
}

export function aCall(fields: Partial<Call> = {}): Call {
  const basics = { id: 'call-1', groupId: GROUP, startedBy: USER, startedAt: new Date(1_000_000) };
  return { ...Call.create(), ...basics, callType: 'CALL_TYPE_BASIC', ...fields };
}

export function change(value: Alert | Call, version = 0, removed = false): PictureChange {
  const entry: Notice['entry'] = 'contactLost' in value ? { $case: 'alert', value } : { $case: 'call', value };
  return { notice: { entry, removed }, version };
}

export function eventRecord(fields: Partial<Event>): OutboxRecord {
  const event = { ...Event.create(), occurredAt: new Date(2_000_000), groupId: GROUP, ...fields };
  return { record: { $case: 'event', value: Buffer.from(Event.encode(event).finish()) } };
}

export function alertEvent($case: 'alertRaised' | 'alertLapsed' | 'alertCancelled', value = anAlert()): OutboxRecord {
  return eventRecord({ groupId: value.groupId, userId: value.userId, urgent: true, kind: { $case, value } });
}

export function messageEvent(fields: Partial<ShortMessage> = {}): OutboxRecord {
  const basics = { id: 'message-1', groupId: GROUP, userId: USER, text: 'Water on', occurredAt: new Date() };
  const value = ShortMessage.create({ ...basics, ...fields });
  const $case = value.fromControlRoom ? 'messageSent' : 'messageReceived';
  return eventRecord({ groupId: value.groupId, userId: value.userId, kind: { $case, value } });
}

/** `call_started` events whose `userId` is their number, from `after + 1` on. */
export function numbered(after: number, count: number, call = aCall()): OutboxRecord[] {
  return Array.from({ length: count }, (_, index) =>
    eventRecord({ userId: String(after + index + 1), kind: { $case: 'callStarted', value: call } }),
  );
}

export function gap(count: number): OutboxRecord {
  return { record: { $case: 'gap', value: count } };
}
