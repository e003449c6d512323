import { formatHostPort, type HostPort } from '../../../libs/config/values.js';
import type { Credentials } from '../access/credentials.js';
import type { Gate } from '../access/gate.js';
import type { ControlRoom } from '../control-room.js';
import { asRefused, messageOf, type Refused } from '../refusal.js';
import type { Replica } from '../replica.js';
import type { Voice } from '../voice/voice.js';

/** How long a closing front lets its clients take what they were last sent. */
export const CLOSE_GRACE_MS = 500;

export interface FrontParts {
  replica: Replica;
  credentials: Credentials;
  gate: Gate;
  room: ControlRoom;
  voice: Voice;
}

export interface Front {
  address: HostPort;
  /** Says whether the dispatcher can serve, or else why not. */
  setReady(obstacle: Refused | undefined): void;
  close(): Promise<void>;
}

/** Turns a failure into what the caller is told, and counts it. */
export function refuse({ log, metrics }: Replica, error: unknown): Refused {
  const refused = asRefused(error, log);
  metrics.refusals.inc({ reason: refused.code });
  return refused;
}

export class ListenError extends Error {
  readonly code = 'CANNOT_LISTEN';

  constructor(key: 'grpc' | 'http', address: HostPort, cause: unknown) {
    const problem = messageOf(cause).includes('EADDRINUSE')
      ? `the port is already in use; stop what holds it, or set "${key}" to another address`
      : messageOf(cause);
    super(`cannot listen on ${formatHostPort(address)} (${key}): ${problem}`, { cause });
  }
}
