import { HEARTBEAT_RANGE_MS, type Pace } from '../../../libs/uplink/liveness.js';
import { invalid } from '../refusal.js';

/** The dispatcher's own pace, scaled to the period that a relay's hello asks for, if it does. */
export function agreePace(own: Pace, heartbeatMs: number | undefined): Pace {
  if (heartbeatMs === undefined) return own;
  const { least, most } = HEARTBEAT_RANGE_MS;
  if (heartbeatMs < least || heartbeatMs > most) {
    throw invalid('hello.heartbeat_ms', `${least} to ${most}`, String(heartbeatMs));
  }
  return { heartbeatMs, silenceMs: heartbeatMs * (own.silenceMs / own.heartbeatMs) };
}
