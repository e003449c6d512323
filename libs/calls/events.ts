import type { Alert } from './alert/heard-alert.js';
import type { Stamp } from './group/stamp.js';
import type { CallData } from './group/state.js';

/**
 * How a client came to stop holding a priority. `announced` covers a lower type in an announcement and another
 * client's correction: neither says whether a person or a timer is behind it.
 */
export type PriorityEndCause = 'person' | 'timeLimit' | 'announced' | 'superseded';

/** What a machine tells its user. */
export type CallEvent =
  | { type: 'callOffered'; call: CallData; stamp: Stamp }
  | { type: 'callJoined'; call: CallData; stamp: Stamp }
  | { type: 'callAccepted'; userId: string }
  | { type: 'callMerged'; call: CallData; stamp: Stamp }
  | { type: 'callLeft'; cause: 'user' | 'timeLimit' }
  | { type: 'priorityRaised'; stamp: Stamp }
  | { type: 'priorityEnded'; ended: Stamp; stamp: Stamp; cause: Exclude<PriorityEndCause, 'superseded'> }
  | { type: 'stalePriorityHeard'; stale: Stamp; corrected: boolean }
  | { type: 'alertRaised'; alert: Alert }
  | { type: 'alertAcknowledged'; userId: string }
  | { type: 'alertCancelled'; alert: Alert; userId: string }
  | { type: 'alertLapsed'; alert: Alert }
  // A relay reports calls as the control room sees them, whether or not it takes part.
  | { type: 'callStarted' }
  | { type: 'callEnded'; cause: 'silence' | 'replaced' }
  | { type: 'participationChanged' }
  | { type: 'outrankedPriorityHeard'; outranked: Stamp; call: CallData };
