/** The floor control messages that are used off-network: TS 24.380 clause 8.2. */

/** The bits of the Floor Indicator field. */
export const INDICATOR = {
  normal: 0x8000,
  broadcast: 0x4000,
  emergency: 0x1000,
  imminentPeril: 0x0800,
  queueing: 0x0400,
} as const;

/** The Reject Cause values of Floor Deny. */
export const REJECT_CAUSES = {
  busy: 1,
  internalError: 2,
  onlyParticipant: 3,
  retryAfter: 4,
  receiveOnly: 5,
  noResources: 6,
  queueFull: 7,
  other: 255,
} as const;

export type RejectCause = keyof typeof REJECT_CAUSES;

/** Queue positions from here up say that the user is not queued, or withhold the place. */
export const NOT_QUEUED = 254;

/** A user who asks for the floor. Priority runs from 0 to 255, the highest. */
export interface Requester {
  ssrc: number;
  userId: string;
  priority: number;
}

/** `ssrc` is the sender's, and the same as in its RTP packets. */
interface Common {
  ssrc: number;
  indicator?: number;
}

export interface FloorRequest extends Common {
  type: 'FLOOR_REQUEST';
  userId: string;
  priority: number;
}

/** `userId` is the grantee's. */
export interface FloorGranted extends Common {
  type: 'FLOOR_GRANTED';
  userId: string;
  granteeSsrc?: number;
  priority: number;
  /** Seconds. */
  duration?: number;
  queue: Requester[];
}

/** `userId` is the refused requester's. */
interface FloorDeny extends Common {
  type: 'FLOOR_DENY';
  userId: string;
  cause: RejectCause;
}

interface FloorQueuePositionInfo extends Common {
  type: 'FLOOR_QUEUE_POSITION_INFO';
  userId?: string;
  queuedSsrc?: number;
  queuedUserId: string;
  position: number;
  priority: number;
}

/** These say only who sends them. */
interface Plain<Type> extends Common {
  type: Type;
  userId: string;
}

export type FloorMessage =
  | FloorRequest
  | FloorGranted
  | FloorDeny
  | FloorQueuePositionInfo
  | Plain<'FLOOR_TAKEN'>
  | Plain<'FLOOR_RELEASE'>
  | Plain<'FLOOR_QUEUE_POSITION_REQUEST'>;
