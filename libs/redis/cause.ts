import type { Redis } from 'ioredis';

/**
 * Why a connection failed, in words. Under TLS 1.3 a server judges the client's certificate only after the client has
 * finished its handshake, so the client's first write may meet the reset before the server's alert is read.
 */
export function causeOf(error: NodeJS.ErrnoException, { status, stream }: Redis): string | undefined {
  const wasResetAtOnce = error.syscall === 'write' && status === 'connect' && 'encrypted' in stream;
  if (wasResetAtOnce) return `${error.message} right after the TLS handshake: is a client certificate required?`;
  return error.message || error.code;
}
