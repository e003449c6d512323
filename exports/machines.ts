/** `monp-gateway/machines`: a handset's call control and floor control, with no socket or clock. */
export type { CallEvent } from '../libs/calls/events.js';
export { HANDSET, type HandsetStates } from '../libs/calls/handset.js';
export type { Effect } from '../libs/calls/machine.js';
export { type GroupOptions, type GroupSettings, groupSettings } from '../libs/calls/settings.js';
export { type Action, Station, type Transition } from '../libs/calls/station.js';
export { stepFloor } from '../libs/floor/participant.js';
export { floorSettings } from '../libs/floor/settings.js';
export { type FloorEffect, type FloorInput, type FloorState, NO_FLOOR } from '../libs/floor/state.js';
