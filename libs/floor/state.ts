import type { CallType } from '../monp/messages.js';
import type { FloorMessage, RejectCause, Requester } from './messages.js';
import type { FloorSettings, FloorTimer } from './settings.js';

/** What a press of the PTT button asks for. */
export interface Press {
  priority: number;
  /** The user will wait in the queue, if the call has one. */
  queue: boolean;
  /** A turn that comes from the queue is only offered, and a second press accepts it. */
  confirm: boolean;
}

export interface HasPermission {
  name: 'hasPermission';
  press: Press;
  queue: Requester[];
  /** When this client last said who is talking. */
  namedAt?: number;
  /** The SSRCs of other talkers that have just been challenged. */
  rivals: number[];
}

/** `sent` is C201. */
export interface PendingRequest {
  name: 'pendingRequest';
  press: Press;
  sent: number;
}

/** `sent` is C205. */
export interface PendingGranted {
  name: 'pendingGranted';
  grantee: Requester;
  queue: Requester[];
  sent: number;
}

/** `sent` is C204. `offer` is the queue that came with a grant which the user has yet to accept. */
export interface Queued {
  name: 'queued';
  press: Press;
  position?: number;
  sent: number;
  offer?: Requester[];
}

/** The states of 7.2.3.1. */
export type Phase =
  { name: 'startStop' | 'silence' | 'noPermission' } | HasPermission | PendingRequest | PendingGranted | Queued;

export interface Talker {
  ssrc: number;
  /** RTP does not carry it, so it is unknown until a floor message pairs it with the SSRC. */
  userId?: string;
}

/** What a participant has gathered about the others. */
export interface View {
  /** The SSRCs of the current and the candidate arbitrator. */
  current?: number;
  candidate?: number;
  /** When one of them last gave a sign of holding the floor. */
  heardAt?: number;
  /** Who gave the floor up last. Its final packets may still be on their way. */
  previous?: { ssrc: number; at: number };
  /** Oldest first. */
  names: Required<Talker>[];
}

export interface FloorState {
  phase: Phase;
  view: View;
}

export const NO_FLOOR: FloorState = { phase: { name: 'startStop' }, view: { names: [] } };

/** All that the machine knows of the world. Any of it may change during a call. */
export interface FloorContext {
  /** Milliseconds, on any clock that does not go back. */
  now: number;
  userId: string;
  ssrc: number;
  callType: CallType;
  /** This client originated the call. */
  originator: boolean;
  settings: FloorSettings;
}

export type FloorInput =
  /** The call is set up. `press` is there if the user already holds the button. */
  | { type: 'start'; press?: Press }
  | { type: 'press'; press: Press }
  | { type: 'release' | 'askPosition' | 'stop' }
  /** This client is about to send an RTP packet. */
  | { type: 'speaking' }
  /** Another client's RTP packet has arrived. */
  | { type: 'media'; ssrc: number }
  | { type: 'received'; message: FloorMessage }
  | { type: 'expired'; timer: FloorTimer };

export type DenyCause = RejectCause | 'noAnswer' | 'notAccepted' | 'callEnded' | 'noMedia' | 'noKey';

/** `collision`: another client was talking too, and kept the floor. */
export type RevokeCause = 'preempted' | 'timeLimit' | 'collision' | 'callEnded';

/** What the user is told. Every press ends in exactly one of `denied`, `revoked` and `released`. */
export type FloorEvent =
  | { type: 'granted' | 'offered' | 'released' }
  | { type: 'queued'; position?: number }
  | { type: 'denied'; cause: DenyCause }
  | { type: 'revoked'; cause: RevokeCause }
  | { type: 'warning'; remainingMs: number }
  /** Who has the floor, this user included. It comes again when the name becomes known. */
  | { type: 'talker'; talker: Talker }
  | { type: 'idle' };

/** Starting a running timer restarts it. `play` admits the RTP packet that was the input. */
export type FloorEffect =
  | { type: 'send'; message: FloorMessage }
  | { type: 'startTimer'; timer: FloorTimer; ms: number }
  | { type: 'stopTimer'; timer: FloorTimer }
  | { type: 'play' }
  | { type: 'event'; event: FloorEvent };

export interface FloorOutcome {
  state: FloorState;
  effects: FloorEffect[];
  /** The clauses of TS 24.380 that were followed. */
  clauses?: string[];
}
