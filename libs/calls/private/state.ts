import type {
  CommencementMode,
  PrivateCallMessage,
  PrivateCallType,
  Profile,
  RejectReason,
} from '../../monp/messages.js';
import type { Service } from '../carrier.js';
import type { Expired } from '../input.js';
import type { Keying, KeyOffer } from './protection.js';

/** The other user of a private call, and how to reach them. MONP has no message for finding that out. */
export interface Peer {
  userId: string;
  address: string;
  profile: Profile;
  service: Service;
}

export interface Emergency {
  raisedBy: string;
  /** Milliseconds since 1970, by this client's clock. */
  raisedAt: number;
  locationHex?: string;
  /** Only on a relay: TFP8 has expired, and no person has ended the emergency. */
  overdue?: true;
}

/** What basic call control and call type control store of a call (11.2.2.2, 11.2.3.2). */
export interface PrivateCall extends Keying {
  callId: number;
  /** Whoever upgrades the call becomes its caller. `direction` keeps who placed it. */
  callerId: string;
  calleeId: string;
  direction: 'incoming' | 'outgoing';
  peer: Peer;
  commencement: CommencementMode;
  /** Milliseconds since 1970, by this client's clock. */
  startedAt: number;
  /** The Use floor control indication that this client sends. `standard` has none, which counts as true. */
  useFloorControl: boolean;
  /** Present while the stored call type is EMERGENCY PRIVATE CALL, and on a call that ended as one. */
  emergency?: Emergency;
  /** Only on a relay: another call of this peer that is over, so that a late repeat does not pass for a new one. */
  earlierId?: number;
  /** The peer had raised an emergency in that call. */
  earlierEmergency?: boolean;
  /** Only on a relay: the last request to fail the security check during this call, so that it is reported once. */
  rebuffed?: { callId: number; emergency: boolean };
}

/** Why this client turned a request down. */
export type RejectCause = 'rejected' | 'noAnswer' | 'busy' | 'mediaFailure' | 'securityFailure' | 'noUplink';

/** `cancelled` is a caller giving up before the answer, `released` a hang-up after it. */
export type PrivateEndCause =
  | RejectCause
  | 'cancelled'
  | 'released'
  | 'peerRejected'
  | 'peerCancelled'
  | 'peerReleased'
  | 'timeLimit'
  // No response at all to the request, the ACCEPT, the upgrade or the emergency cancel.
  | 'unreachable'
  | 'acceptUnanswered'
  | 'upgradeUnanswered'
  | 'cancelUnanswered'
  // Both users called at once, and the other call won.
  | 'crossed'
  // Only on a relay: the radio has placed a new call, so it is no longer in this one.
  | 'replaced';

/** P1: ignoring same call ID. */
export interface Ignoring {
  name: 'P1';
  call: PrivateCall;
  /** What this client rejected the call with, if it did. */
  reason?: RejectReason;
}

/** P2: waiting for call response. `sent` is CFP1. */
export interface Calling {
  name: 'P2';
  call: PrivateCall;
  sent: number;
  ringing: boolean;
  /** The I_MESSAGE of a protected call: 11.2.2.4.2.1 step 6g. */
  mikey?: string;
}

/** P3: waiting for release response. `sent` is CFP3. */
export interface Releasing {
  name: 'P3';
  call: PrivateCall;
  sent: number;
  cause: PrivateEndCause;
}

/** P4: part of ongoing call. */
export interface Connected {
  name: 'P4';
  call: PrivateCall;
  /** The peer's SDP from the set-up, and from the upgrade for as long as media follow that one. */
  sdp: string;
  emergencySdp?: string;
  /** This client's request that awaits its answer. `sent` is CFP1 or CFP6. */
  awaiting?: { type: 'upgrade'; sent: number; locationHex?: string } | { type: 'cancel'; sent: number };
  /** When the peer last asked for an upgrade in vain. */
  refusedAt?: number;
}

/** P5: pending. `sent` is CFP4, so it is 0 while the call rings. */
export interface Pending {
  name: 'P5';
  call: PrivateCall;
  offer: string;
  sent: number;
}

export type Idle = { name: 'P0' } | Ignoring;
export type Live = Calling | Releasing | Connected | Pending;
export type PrivateState = Idle | Live;

export const NO_PRIVATE_CALL: Idle = { name: 'P0' };

export interface StartPrivateCall {
  type: 'startPrivateCall';
  peer: Peer;
  commencement: CommencementMode;
  callType: PrivateCallType;
  locationHex?: string;
  /** Makes it a protected call. */
  keyOffer?: KeyOffer;
}

/** What a user does to a call that exists. */
export type PrivateCommand =
  | { type: 'upgradePrivateCall'; locationHex?: string }
  | { type: 'acceptPrivateCall' | 'rejectPrivateCall' | 'releasePrivateCall' | 'downgradePrivateCall' };

/** What the host notices: RTP from the peer; at a relay, that the dispatcher is lost or the peer has moved. Never refused. */
export type PrivateNotice = { type: 'mediaReceived' } | { type: 'uplinkLost' } | PeerMoved;

export interface PeerMoved {
  type: 'peerMoved';
  address: string;
  /** The packet that shows it was protected with the call's key. */
  isAuthentic: boolean;
}

/** A message as it reaches a machine: from whom, and what the host made of its key. */
export interface Arrival<Message = PrivateCallMessage> {
  message: Message;
  peer: Peer;
  keying?: Keying;
}

export type PrivateInput =
  StartPrivateCall | PrivateCommand | PrivateNotice | Expired | ({ type: 'received' } & Arrival);

export function isLive(state: PrivateState): state is Live {
  return state.name !== 'P0' && state.name !== 'P1';
}

export function isRinging(state: PrivateState): state is Pending & { sent: 0 } {
  return state.name === 'P5' && state.sent === 0;
}

export function isProtected({ protection }: PrivateCall): boolean {
  return protection !== undefined;
}

export function peerOf(state: PrivateState): Peer | undefined {
  return state.name === 'P0' ? undefined : state.call.peer;
}

/** The two users need no test: they are what brought the message to this machine. */
export function belongsTo(call: PrivateCall, { callId }: PrivateCallMessage, { service }: Peer): boolean {
  return callId === call.callId && service === call.peer.service;
}

/** The state of call type control follows from the rest, so it is not stored. */
export function privateTypeStateOf(state: PrivateState): 'Q0' | 'Q1' | 'Q2' {
  if (state.name !== 'P4') return 'Q0';
  return state.call.emergency ? 'Q2' : 'Q1';
}
