/**
 * Tells a slow peer from a dead one. gRPC's own keepalive has one pace for every connection, and a handler hears of a
 * message only when all of it has come, so this goes down to the HTTP/2 stream.
 */

import type { Http2Session, ServerHttp2Stream } from 'node:http2';
import { type Metadata, ServerInterceptingCall, type ServerInterceptor } from '@grpc/grpc-js';
import { MINUTE_MS } from '../../../../libs/timing/units.js';
import type { Limits } from '../../limits.js';

/** For connections without a call, and relays' uploads. Seldom enough to cost nothing on a metered link. */
export const IDLE_KEEPALIVE = { 'grpc.keepalive_time_ms': 10 * MINUTE_MS, 'grpc.keepalive_timeout_ms': 10 * MINUTE_MS };
/** Relays have heartbeats, at a pace of their own choosing. */
const UNPINGED = '/monp.gateway.v1.UplinkService/';

const streams = new WeakMap<Metadata, ServerHttp2Stream>();

/** Calls `listener` whenever some of a call's octets arrive. */
export function onProgress({ metadata }: { metadata: Metadata }, listener: () => void): void {
  streams.get(metadata)?.on('data', listener);
}

/** Must be the first interceptor, since only grpc-js's own call has the stream. */
export function livenessInterceptor({ pingMs }: Limits): ServerInterceptor {
  const pinged = new WeakSet<Http2Session>();
  return ({ path }, call) => {
    const stream: ServerHttp2Stream = Reflect.get(call, 'stream');
    const { session } = stream;
    if (session && !path.startsWith(UNPINGED) && !pinged.has(session)) {
      pinged.add(session);
      keepPinging(session, pingMs);
    }
    return new ServerInterceptingCall(call, {
      start: (next) =>
        next({
          onReceiveMetadata(metadata, proceed) {
            streams.set(metadata, stream);
            proceed(metadata);
          },
        }),
    });
  };
}

/** Drops the connection if a ping has no answer by the time that the next is due. */
function keepPinging(session: Http2Session, periodMs: number): void {
  let isAnswered = true;
  const timer = setInterval(() => {
    if (!isAnswered || session.destroyed) return session.destroy();
    isAnswered = false;
    session.ping((error) => {
      isAnswered = !error;
    });
  }, periodMs).unref();
  session.once('close', () => clearInterval(timer));
}
