import { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import {
  GetAlarmRequest,
  GetCallerResponse,
  GetConsoleSettingsResponse,
  ListAlarmsRequest,
  ListAlarmsResponse,
  ListAlertsRequest,
  ListAlertsResponse,
  ListCallsRequest,
  ListCallsResponse,
  ListEventsRequest,
  ListMessagesRequest,
  ListMessagesResponse,
  ListPrivateCallsRequest,
  ListPrivateCallsResponse,
  ListRadiosRequest,
  ListRadiosResponse,
  ListRelaysResponse,
  SendCommandRequest,
  SendCommandResponse,
  SubscribeRequest,
} from '../../../libs/api/monp/gateway/v1/control_room.js';
import {
  GetRecordingRequest,
  GetRecordingResponse,
  ListRecordingsRequest,
  ListRecordingsResponse,
} from '../../../libs/api/monp/gateway/v1/voice.js';
import { type Caller, describeCaller } from '../access/caller.js';
import { seesRelay, withOwnGroups, withOwnNews } from '../access/scope.js';
import { listEntries } from '../access/visible-entries.js';
import { withLatestPositions } from '../alarms/positions.js';
import { getAlarm, listAlarms } from '../alarms/views.js';
import type { Commands } from '../commands/commands.js';
import type { ConsoleSettings } from '../console-settings.js';
import type { Warnings } from '../health/warnings.js';
import { exportCsv } from '../history/csv.js';
import type { History } from '../history/history.js';
import { listMessages } from '../messages/views.js';
import { listRelays } from '../picture/relays.js';
import type { Recordings } from '../recordings/recordings.js';
import { messageOf, Refused } from '../refusal.js';
import type { Replica } from '../replica.js';
import { encode } from '../schema.js';
import type { Feed } from '../subscriptions/feed.js';
import type { Subscription } from '../subscriptions/subscription.js';

export type UnaryMethod =
  | 'listEvents'
  | 'listCalls'
  | 'listPrivateCalls'
  | 'listRadios'
  | 'listAlerts'
  | 'listAlarms'
  | 'listMessages'
  | 'getAlarm'
  | 'getConsoleSettings'
  | 'listRelays'
  | 'listRecordings'
  | 'getRecording'
  | 'sendCommand'
  | 'getCaller';

type Unary = (caller: Caller, request: Uint8Array) => Promise<Buffer>;

/**
 * ControlRoomService, as both servers call it. Requests and responses are encoded messages: gRPC passes them on as they
 * are, and HTTP turns them from and into JSON. Every failure is a `Refused`.
 */
export interface ControlRoom {
  unary: Record<UnaryMethod, Unary>;
  subscribe(caller: Caller, request: Uint8Array): Promise<Subscription>;
  /** `ListEvents`, page after page, as CSV. */
  exportEvents(caller: Caller, request: Uint8Array): Promise<AsyncIterable<string>>;
}

export function createControlRoom(
  { store, limits }: Replica,
  warnings: Warnings,
  feed: Feed,
  commands: Commands,
  history: History,
  recordings: Recordings,
  settings: ConsoleSettings,
): ControlRoom {
  const decode = <T>(codec: { decode(bytes: Uint8Array): T }, request: Uint8Array): T => {
    if (request.length > limits.requestBytes) {
      throw new Refused('INVALID_REQUEST', `the request is over ${limits.requestBytes} bytes`);
    }
    try {
      return codec.decode(request);
    } catch (error) {
      throw new Refused('INVALID_REQUEST', `the request cannot be decoded: ${messageOf(error)}`);
    }
  };
  /** For an answer from which a caller could conclude that nothing has happened. */
  const current =
    (method: Unary): Unary =>
    async (caller, request) => {
      warnings.requireComplete();
      return method(caller, request);
    };
  return {
    unary: {
      listEvents: async (caller, request) => {
        const search = decode(ListEventsRequest, request);
        // Whoever reads forwards is following the log. A search of the past is as good as ever.
        if (!search.newestFirst) warnings.requireComplete();
        return history.list(caller, search);
      },
      listCalls: current(async (caller, request) => {
        const entries = await listEntries(store, caller, 'call', decode(ListCallsRequest, request));
        return encode(ListCallsResponse, { calls: entries.map(({ value }) => value) });
      }),
      listPrivateCalls: current(async (caller, request) => {
        const entries = await listEntries(store, caller, 'privateCall', decode(ListPrivateCallsRequest, request));
        return encode(ListPrivateCallsResponse, { privateCalls: entries.map(({ value }) => value) });
      }),
      listRadios: current(async (caller, request) => {
        const entries = await listEntries(store, caller, 'radio', decode(ListRadiosRequest, request));
        return encode(ListRadiosResponse, { radios: entries.map(({ value }) => withOwnNews(caller, value)) });
      }),
      listAlerts: current(async (caller, request) => {
        const entries = await listEntries(store, caller, 'alert', decode(ListAlertsRequest, request));
        return encode(ListAlertsResponse, { alerts: entries.map(({ value }) => value) });
      }),
      listAlarms: current(async (caller, request) => {
        const alarms = await listAlarms(store, caller, decode(ListAlarmsRequest, request));
        return encode(ListAlarmsResponse, {
          alarms: await withLatestPositions(store, caller, alarms),
          warnings: warnings.visibleTo(caller),
        });
      }),
      getAlarm: current(async (caller, request) =>
        encode(Alarm, await getAlarm(store, history, caller, decode(GetAlarmRequest, request).id)),
      ),
      listMessages: current(async (caller, request) =>
        encode(ListMessagesResponse, await listMessages(store, history, caller, decode(ListMessagesRequest, request))),
      ),
      getConsoleSettings: async () => encode(GetConsoleSettingsResponse, GetConsoleSettingsResponse.create(settings)),
      listRelays: current(async (caller) => {
        const relays = (await listRelays(store)).filter((relay) => seesRelay(caller, relay));
        return encode(ListRelaysResponse, { relays: relays.map((relay) => withOwnGroups(caller, relay)) });
      }),
      listRecordings: async (caller, request) =>
        encode(ListRecordingsResponse, await recordings.list(caller, decode(ListRecordingsRequest, request))),
      getRecording: async (caller, request) =>
        encode(GetRecordingResponse, await recordings.get(caller, decode(GetRecordingRequest, request).id)),
      sendCommand: async (caller, request) =>
        encode(SendCommandResponse, await commands.send(caller, decode(SendCommandRequest, request))),
      getCaller: async (caller) => encode(GetCallerResponse, describeCaller(caller)),
    },
    subscribe: async (caller, request) => feed.subscribe(caller, decode(SubscribeRequest, request)),
    exportEvents: async (caller, request) => exportCsv(history, caller, decode(ListEventsRequest, request)),
  };
}
