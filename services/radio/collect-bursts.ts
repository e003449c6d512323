import { type Frame, type PlacedFrame, withoutGaps } from '../../libs/media/frame.js';
import type { Burst } from '../../libs/speech/bursts.js';
import type { MediaSession } from '../../libs/speech/session.js';

/** Five minutes. A longer burst is handed over in parts. */
const MAX_FRAMES = 15_000;

/** Hands over each burst of a call as it ends. */
export function collectBursts(session: MediaSession, heard: (burst: Burst, frames: Frame[]) => void): void {
  const collected = new Map<Burst, PlacedFrame[]>();
  const handOver = (burst: Burst): void => {
    const placed = collected.get(burst) ?? [];
    collected.delete(burst);
    if (placed[0]) heard(burst, withoutGaps(placed, placed[0].position));
  };
  session.on('burstEnded', handOver).on('frames', (burst, frames) => {
    for (const frame of frames) {
      if (frame.position - (collected.get(burst)?.[0] ?? frame).position >= MAX_FRAMES) handOver(burst);
      const placed = collected.get(burst) ?? [];
      placed.push(frame);
      collected.set(burst, placed);
    }
  });
}
