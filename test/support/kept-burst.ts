import { randomBytes, randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import { UploadBurstRequest } from '../../libs/api/monp/gateway/v1/voice_uplink.js';
import { BEST_MODE, FRAME_MS, MAX_FRAME_OCTETS } from '../../libs/media/frame.js';

/** Leaves a burst in a relay's Redis as an outage would, without the wait. Like speech, it cannot be compressed. */
export async function keepBurst(scene: Redis, relayId: string, groupId: string, seconds: number): Promise<void> {
  const frame = (): Buffer => Buffer.concat([Buffer.of((BEST_MODE << 3) | 0x04), randomBytes(MAX_FRAME_OCTETS - 1)]);
  const upload = UploadBurstRequest.create({
    burst: { id: randomUUID(), relayId, groupId, callId: 'call', startedAt: new Date() },
    speech: [{ frames: Array.from({ length: (seconds * 1000) / FRAME_MS }, frame) }],
  });
  const encoded = Buffer.from(UploadBurstRequest.encode(upload).finish());
  await scene.xadd(`monp:{relay:${relayId}}:bursts`, '*', 'v', 1, 'upload', encoded);
}
