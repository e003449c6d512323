import {
  ListAlertsRequest,
  ListAlertsResponse,
  ListCallsRequest,
  ListCallsResponse,
  ListEventsRequest,
  ListPrivateCallsRequest,
  ListPrivateCallsResponse,
  ListRadiosRequest,
  ListRadiosResponse,
  ListRelaysResponse,
  SendCommandRequest,
  SendCommandResponse,
  SubscribeRequest,
} from '../../libs/api/monp/gateway/v1/control_room.js';
import type { Commands } from './commands/commands.js';
import { listEvents } from './events/event-log.js';
import { listRelays } from './picture/relays.js';
import { listEntries } from './picture/views.js';
import { messageOf, Refused } from './refusal.js';
import { encode } from './schema.js';
import type { Store } from './store/store.js';
import type { Feed } from './subscriptions/feed.js';
import type { Subscription } from './subscriptions/subscription.js';

export type UnaryMethod =
  'listEvents' | 'listCalls' | 'listPrivateCalls' | 'listRadios' | 'listAlerts' | 'listRelays' | 'sendCommand';

/**
 * ControlRoomService, as both fronts call it. Requests and responses are encoded messages: gRPC passes them on as they
 * are, and HTTP turns them from and into JSON. Every failure is a `Refused`.
 */
export interface ControlRoom {
  unary: Record<UnaryMethod, (request: Uint8Array) => Promise<Buffer>>;
  subscribe(request: Uint8Array): Promise<Subscription>;
}

export function createControlRoom(store: Store, feed: Feed, commands: Commands): ControlRoom {
  return {
    unary: {
      listEvents: async (request) => listEvents(store, decode(ListEventsRequest, request)),
      listCalls: async (request) => {
        const entries = await listEntries(store, 'call', decode(ListCallsRequest, request));
        return encode(ListCallsResponse, { calls: entries.map(({ value }) => value) });
      },
      listPrivateCalls: async (request) => {
        const entries = await listEntries(store, 'privateCall', decode(ListPrivateCallsRequest, request));
        return encode(ListPrivateCallsResponse, { privateCalls: entries.map(({ value }) => value) });
      },
      listRadios: async (request) => {
        const entries = await listEntries(store, 'radio', decode(ListRadiosRequest, request));
        return encode(ListRadiosResponse, { radios: entries.map(({ value }) => value) });
      },
      listAlerts: async (request) => {
        const entries = await listEntries(store, 'alert', decode(ListAlertsRequest, request));
        return encode(ListAlertsResponse, { alerts: entries.map(({ value }) => value) });
      },
      listRelays: async () => encode(ListRelaysResponse, { relays: await listRelays(store) }),
      sendCommand: async (request) =>
        encode(SendCommandResponse, await commands.send(decode(SendCommandRequest, request))),
    },
    subscribe: async (request) => feed.subscribe(decode(SubscribeRequest, request)),
  };
}

function decode<T>(codec: { decode(bytes: Uint8Array): T }, request: Uint8Array): T {
  try {
    return codec.decode(request);
  } catch (error) {
    throw new Refused('INVALID_REQUEST', `the request cannot be decoded: ${messageOf(error)}`);
  }
}
