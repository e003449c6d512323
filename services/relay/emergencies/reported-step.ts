import type { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Received } from '../../../libs/calls/input.js';
import type { Transition } from '../../../libs/calls/station.js';
import type { CallControlMessage } from '../../../libs/monp/messages.js';
import type { RelayStates } from '../../../libs/relaying/station.js';
import type { Report } from '../../../libs/site/events.js';
import type { Place } from '../views/views.js';

/** A step, with what it means to the control room. */
export interface ReportedStep {
  place: Place;
  transition: Transition<RelayStates>;
  /** The message that caused it, if one did. */
  heard: Omit<Received<CallControlMessage>, 'type'> | undefined;
  reports: Report[];
  /** What the machine shows afterwards. */
  entry: Notice['entry'];
  /** The address that it counts against. */
  source: string;
}
