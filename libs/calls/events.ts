import type { RejectReason } from '../monp/messages.js';
import type { Alert } from './alert/alert.js';
import type { Broadcast } from './broadcast/state.js';
import type { Stamp } from './group/stamp.js';
import type { CallData } from './group/state.js';
import type { Emergency, PrivateCall, PrivateEndCause } from './private/state.js';

/**
 * How a client came to stop holding a priority. `announced` covers a lower type in an announcement and another
 * client's correction: neither says whether a person or a timer is behind it.
 */
export type PriorityEndCause = 'person' | 'timeLimit' | 'announced' | 'superseded';

export type BroadcastLeaveCause = 'user' | 'rejected' | 'noAnswer';
export type BroadcastEndCause = 'originator' | 'timeLimit' | 'silence';

/** Every broadcast is started once and ended once, whether or not this client listens in between. */
type BroadcastEvent =
  | { type: 'broadcastStarted' | 'broadcastOffered' | 'broadcastJoined'; broadcast: Broadcast }
  | { type: 'broadcastLeft'; broadcast: Broadcast; cause: BroadcastLeaveCause }
  | { type: 'broadcastEnded'; broadcast: Broadcast; cause: BroadcastEndCause };

/** `peerRejected` and `mediaFailure` are the peer's answer to this client's upgrade. */
export type PrivateEmergencyEndCause = 'cancelled' | 'peerCancelled' | 'timeLimit' | 'peerRejected' | 'mediaFailure';

/** Every private call is started once and ended once, even one that is rejected at once. */
export type PrivateEvent =
  | { type: 'privateCallStarted' | 'privateCallRinging' | 'privateCallConnected'; call: PrivateCall }
  | { type: 'privateCallEnded'; call: PrivateCall; cause: PrivateEndCause; reason?: RejectReason }
  | { type: 'privateEmergencyRaised' | 'privateEmergencyOverdue'; call: PrivateCall }
  | { type: 'privateEmergencyEnded'; call: PrivateCall; emergency: Emergency; cause: PrivateEmergencyEndCause }
  | { type: 'privateCallMoved'; call: PrivateCall; from: string }
  | { type: 'privateEmergencyRefused'; call: PrivateCall; emergency: Emergency; cause: 'mediaFailure' | 'noUplink' };

/** What a machine tells its user. */
export type CallEvent =
  | BroadcastEvent
  | PrivateEvent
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
