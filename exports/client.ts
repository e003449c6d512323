/** `monp-gateway/client`: a control room's client of the dispatcher. */
export type { Alarm } from '../libs/api/monp/gateway/v1/alarms.js';
export type { Warning } from '../libs/api/monp/gateway/v1/control_room.js';
export type { Event } from '../libs/api/monp/gateway/v1/events.js';
export type { Alert, Call, Notice, PrivateCall, Radio, Relay } from '../libs/api/monp/gateway/v1/picture.js';
export { type CommandOptions, DispatcherClient, type DispatcherClientOptions } from '../libs/client/client.js';
export { DispatcherError, type DispatcherErrorCode } from '../libs/client/error.js';
export type { Update } from '../libs/client/subscription.js';
