import { type ServiceError, status } from '@grpc/grpc-js';
import type { RefusalReason } from '../api/monp/gateway/v1/commands.js';

type Unprefixed<Name> = Name extends `REFUSAL_REASON_${infer Rest}` ? Rest : never;

/** A `RefusalReason` without its prefix, or `CLOSED` once the client is. Later dispatchers may add reasons. */
export type DispatcherErrorCode = Unprefixed<RefusalReason> | 'CLOSED';

/** What gRPC itself reports when a connection fails or stalls. */
const CONNECTION_FAILURES = [status.UNAVAILABLE, status.CANCELLED, status.INTERNAL, status.DEADLINE_EXCEEDED];

export class DispatcherError extends Error {
  override readonly name = 'DispatcherError';
  readonly code: DispatcherErrorCode;
  /** Of a command. After `UNAVAILABLE` or `DEADLINE_EXCEEDED` it may have run: send it with this key to find out. */
  idempotencyKey?: string;

  constructor(code: DispatcherErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function asDispatcherError(cause: unknown): DispatcherError {
  if (cause instanceof DispatcherError) return cause;
  const { code, details, message, metadata } = cause as Partial<ServiceError>;
  const reason = metadata?.get('refusal-reason')[0]?.toString().replace('REFUSAL_REASON_', '');
  const otherwise = code !== undefined && CONNECTION_FAILURES.includes(code) ? 'UNAVAILABLE' : 'UNSPECIFIED';
  return new DispatcherError((reason as DispatcherErrorCode) ?? otherwise, details || message || '', { cause });
}
