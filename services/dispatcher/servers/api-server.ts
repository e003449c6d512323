import { formatHostPort, type HostPort } from '../../../libs/config/values.js';
import type { Credentials } from '../access/credentials.js';
import type { Gate } from '../access/gate.js';
import { messageOf, type Refused } from '../refusal.js';
import type { Replica } from '../replica.js';
import type { VoiceService } from '../voice/voice-service.js';
import type { ControlRoom } from './control-room.js';

/** How long a closing server lets its clients take what they were last sent. */
export const CLOSE_GRACE_MS = 500;

export interface ServerParts {
  replica: Replica;
  credentials: Credentials;
  gate: Gate;
  controlRoom: ControlRoom;
  voice: VoiceService;
}

export interface ApiServer {
  address: HostPort;
  /** Says whether the dispatcher can serve, or else why not. */
  setReady(notReady: Refused | undefined): void;
  close(): Promise<void>;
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
