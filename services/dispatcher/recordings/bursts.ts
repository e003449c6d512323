import { FRAME_MS } from '../../../libs/media/frame.js';

/** Five minutes. */
export const MAX_BURST_FRAMES = 15_000;

export function isBurstId(id: string): boolean {
  return /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/.test(id);
}

export function durationOf(frames: number): { seconds: number; nanos: number } {
  const ms = frames * FRAME_MS;
  return { seconds: Math.floor(ms / 1000), nanos: (ms % 1000) * 1e6 };
}
