/** What a dispatcher sees of a relay: a gRPC link with heartbeats, on which calls start and end. */

import { once } from 'node:events';
import { credentials } from '@grpc/grpc-js';
import { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import { Call, Group } from '../../../libs/api/monp/gateway/v1/picture.js';
import {
  Hello,
  type LinkRequest,
  type RelayHeartbeat,
  UplinkServiceClient,
} from '../../../libs/api/monp/gateway/v1/uplink.js';
import { OWN_CONNECTION } from './control-room.js';
import { GRPC, groupOf, RELAY_USER, radioId } from './places.js';

const EPOCH = 'aaaaaaaaaaaaaaaa';
const HEARTBEAT_MS = 2000;

export function relayId(number: number): string {
  return `relay-${number}`;
}

export class LinkedRelay {
  readonly #number: number;
  readonly #client = new UplinkServiceClient(GRPC, credentials.createInsecure(), OWN_CONNECTION);
  readonly #link = this.#client.link();
  #heartbeats: NodeJS.Timeout | undefined;
  #events = 0;

  constructor(number: number) {
    this.#number = number;
  }

  async open(): Promise<this> {
    const groups = [Group.create({ id: groupOf(this.#number).id })];
    const identity = { relayId: relayId(this.#number), epoch: EPOCH, userId: RELAY_USER, groups };
    this.#write({
      $case: 'hello',
      value: Hello.create({ ...identity, heartbeat: this.#pulse() }),
    });
    await once(this.#link.resume(), 'data');
    this.#write({ $case: 'picture', value: { changes: [], completesSnapshot: true } });
    this.#heartbeats = setInterval(() => this.#write({ $case: 'heartbeat', value: this.#pulse() }), HEARTBEAT_MS);
    return this;
  }

  /** Starts a call, or ends the one that it started: a change of the picture, and an event. */
  toggleCall(): void {
    const after = this.#events++;
    const [groupId, userId, occurredAt] = [groupOf(this.#number).id, radioId(this.#number), new Date()];
    const basics = { id: `call-${after >> 1}`, relayId: relayId(this.#number), callType: 'CALL_TYPE_BASIC' } as const;
    const call = Call.create({ ...basics, groupId, startedBy: userId, startedAt: occurredAt });
    const removed = after % 2 === 1;
    const kind: Event['kind'] = removed
      ? { $case: 'callEnded', value: { call, cause: 'CAUSE_SILENCE' } }
      : { $case: 'callStarted', value: call };
    const event = Buffer.from(Event.encode({ ...Event.create(), groupId, userId, occurredAt, kind }).finish());
    const notice = { entry: { $case: 'call', value: call }, removed } as const;
    const changes = [{ notice, version: after + 1 }];
    const records = [{ record: { $case: 'event', value: event } } as const];
    this.#write({ $case: 'events', value: { recorded: false, epoch: EPOCH, after, records, changes } });
  }

  close(): void {
    clearInterval(this.#heartbeats);
    this.#link.on('error', () => {}).cancel();
    this.#client.close();
  }

  #pulse(): RelayHeartbeat {
    const health = { onAir: true, degraded: false, backlog: 0, clockOffsetSeconds: 0 };
    return { uptimeMs: Math.floor(performance.now()), health, lastEvent: this.#events };
  }

  #write(message: LinkRequest['message']): void {
    this.#link.write({ message });
  }
}
