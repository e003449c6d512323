import { Metadata, type StatusObject, status } from '@grpc/grpc-js';
import type { Refusal, RefusalReason } from '../../libs/api/monp/gateway/v1/commands.js';
import type { Logger } from '../../libs/logging/logger.js';

type Unprefixed<Name> = Name extends `REFUSAL_REASON_${infer Rest}` ? Rest : never;
type Reason = Unprefixed<RefusalReason>;

const STATUSES: Record<Reason, { grpc: status; http: number }> = {
  UNSPECIFIED: { grpc: status.INTERNAL, http: 500 },
  INVALID_REQUEST: { grpc: status.INVALID_ARGUMENT, http: 400 },
  UNKNOWN_RELAY: { grpc: status.NOT_FOUND, http: 404 },
  UNKNOWN_GROUP: { grpc: status.NOT_FOUND, http: 404 },
  UNKNOWN_RADIO: { grpc: status.NOT_FOUND, http: 404 },
  UNKNOWN_RECORDING: { grpc: status.NOT_FOUND, http: 404 },
  UNKNOWN_ALARM: { grpc: status.NOT_FOUND, http: 404 },
  RELAY_OFFLINE: { grpc: status.UNAVAILABLE, http: 503 },
  WRONG_STATE: { grpc: status.FAILED_PRECONDITION, http: 409 },
  CHANGED: { grpc: status.ABORTED, http: 409 },
  DEADLINE_EXCEEDED: { grpc: status.DEADLINE_EXCEEDED, http: 504 },
  UNAVAILABLE: { grpc: status.UNAVAILABLE, http: 503 },
  LIMIT_REACHED: { grpc: status.RESOURCE_EXHAUSTED, http: 429 },
  CURSOR_EXPIRED: { grpc: status.OUT_OF_RANGE, http: 410 },
  FORBIDDEN: { grpc: status.PERMISSION_DENIED, http: 403 },
  UNAUTHENTICATED: { grpc: status.UNAUTHENTICATED, http: 401 },
};

export const REASONS = Object.keys(STATUSES);

/** A request was refused. Both servers turn it into their own kind of error. */
export class Refused extends Error {
  readonly code: Reason;

  constructor(code: Reason, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }

  static from({ reason, message }: Refusal): Refused {
    const code = reason.replace('REFUSAL_REASON_', '');
    return new Refused(isReason(code) ? code : 'UNSPECIFIED', message);
  }

  get refusal(): Refusal {
    return { reason: `REFUSAL_REASON_${this.code}`, message: this.message };
  }

  get status(): { grpc: status; http: number } {
    return STATUSES[this.code];
  }
}

/** Ends a link whose relay has a newer one. Relays of the first release know it by its words. */
export class Displaced extends Refused {
  constructor() {
    super('UNAVAILABLE', 'another link has taken over this relay ID');
  }
}

function isReason(code: string): code is Reason {
  return Object.hasOwn(STATUSES, code);
}

export function grpcError(refused: Refused): StatusObject {
  const metadata = new Metadata();
  metadata.set('refusal-reason', refused.refusal.reason);
  // Trailers are small, and grpc-js throws on half a surrogate pair.
  const details = Buffer.from(refused.message.slice(0, 1000)).toString();
  return { code: refused.status.grpc, details, metadata };
}

export function invalid(field: string, expected: string, got: string): Refused {
  return new Refused('INVALID_REQUEST', `${field}: expected ${expected}, got ${quote(got)}`);
}

export function shuttingDown(): Refused {
  return new Refused('UNAVAILABLE', 'the dispatcher is shutting down');
}

/** Anything but a refusal is a fault of the dispatcher: it is logged, and the caller is told no more than that. */
export function asRefused(error: unknown, log: Logger): Refused {
  if (error instanceof Refused) return error;
  log.error({ err: error }, 'unexpected failure');
  return new Refused('UNSPECIFIED', 'the dispatcher failed; its log says why');
}

/** Makes outside text safe and short enough for a message, which gRPC carries in a trailer. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 140 ? `${text.slice(0, 140)}...` : text);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
