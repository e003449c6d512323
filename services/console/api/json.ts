/** The API's messages as they travel over HTTP, derived from the generated types. */
import type { Duration } from '../../../libs/api/google/protobuf/duration.js';
import type * as alarms from '../../../libs/api/monp/gateway/v1/alarms.js';
import type * as commands from '../../../libs/api/monp/gateway/v1/commands.js';
import type * as room from '../../../libs/api/monp/gateway/v1/control_room.js';
import type * as events from '../../../libs/api/monp/gateway/v1/events.js';
import type * as messages from '../../../libs/api/monp/gateway/v1/messages.js';
import type * as picture from '../../../libs/api/monp/gateway/v1/picture.js';
import type * as voice from '../../../libs/api/monp/gateway/v1/voice.js';

type Member = { $case: string; value: unknown };
type OneofKeys<T> = { [K in keyof T]-?: NonNullable<T[K]> extends Member ? K : never }[keyof T];
type Members<T> = Extract<T[OneofKeys<T>], Member>;

/** proto3 JSON: times, durations and bytes are strings, and each member of a oneof is an optional field of its own. */
export type Json<T> = T extends Date | Duration | Uint8Array
  ? string
  : T extends (infer Item)[]
    ? Json<Item>[]
    : T extends object
      ? { [K in keyof Omit<T, OneofKeys<T>>]: Json<T[K]> } & { [M in Members<T> as M['$case']]?: Json<M['value']> }
      : T;

export type Alarm = Json<alarms.Alarm>;
export type Call = Json<picture.Call>;
export type Checkpoint = Json<room.Checkpoint>;
export type Event = Json<events.Event>;
export type EventKind = Members<events.Event>['$case'];
export type Me = Json<room.GetCallerResponse>;
export type Message = Json<messages.ShortMessage>;
export type Notice = Json<picture.Notice>;
export type PrivateCall = Json<picture.PrivateCall>;
export type Radio = Json<picture.Radio>;
export type Receipt = Json<messages.Receipt>;
export type Refusal = Json<commands.Refusal>;
export type Relay = Json<picture.Relay>;
export type Settings = Json<room.GetConsoleSettingsResponse>;
export type Status = Json<messages.Status>;
export type Warning = Json<room.Warning>;

export type Audio = Json<voice.Audio>;
export type Burst = Json<voice.Burst>;
export type ConverseRequest = Omit<Json<voice.ConverseRequest>, 'audio'> & { audio?: Pick<Audio, 'pcm'> };
export type ConverseResponse = Json<voice.ConverseResponse>;
export type FloorFeedback = Json<voice.FloorFeedback>;
export type Listen = Json<voice.Listen>;
export type VoiceStatus = Json<voice.VoiceStatus>;

export type Command = Json<commands.Command>;
export type CommandRequest = { command: Command } & Partial<Pick<room.SendCommandRequest, 'relayId'>>;
