import type { BroadcastMessage } from '../../monp/messages.js';
import type { Expired, Received } from '../input.js';

/** The broadcasts that a station follows on one group. Any more are joined at a repeat, once there is room. */
export const MAX_BROADCASTS = 64;

/** What 10.3.2 stores of a call. */
export interface Broadcast {
  callId: number;
  originatorId: string;
  sdp: string;
  /** This client is the originator. */
  own: boolean;
  /** When it was started or first heard: milliseconds since 1970, by this client's clock. */
  startedAt: number;
  /** This client sends it on behalf of a user at another relay's scene. */
  mirrors?: { relayId: string; userId: string };
}

/** B2: in-progress broadcast group call. B3: pending user action. B4: ignoring same call ID. */
export interface KnownBroadcast {
  name: 'B2' | 'B3' | 'B4';
  broadcast: Broadcast;
  /** A mirror's origin has gone. */
  isEnding?: boolean;
}

export type BroadcastState = { name: 'B1' } | KnownBroadcast;

export const NO_BROADCAST: BroadcastState = { name: 'B1' };

type BroadcastCommand = 'acceptBroadcast' | 'rejectBroadcast' | 'releaseBroadcast';

/** Without a `callId`, a command means the oldest broadcast that it fits, and the user's own before any other. */
export type BroadcastAction = { type: 'startBroadcast' } | { type: BroadcastCommand; callId?: number };

export type BroadcastInput =
  { type: 'startBroadcast'; callId: number } | { type: BroadcastCommand } | Received<BroadcastMessage> | Expired;
