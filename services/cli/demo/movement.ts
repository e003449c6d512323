/** The crews move about, and their radios say where they are. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { SoftRadio } from '../../radio/soft-radio.js';

const REPORT_MS = 3000;
const LAP_MS = 240_000;

export interface Area {
  latitude: number;
  longitude: number;
  spanDegrees: number;
}

export const RIDGE: Area = { latitude: 46.5583, longitude: 7.8355, spanDegrees: 0.01 };
export const VALLEY: Area = { latitude: 46.5935, longitude: 7.9091, spanDegrees: 0.03 };

/** Each radio goes round the area on a circle of its own, until `signal` aborts. One of the draft cannot report. */
export async function keepMoving(radios: SoftRadio[], area: Area, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    for (const [index, radio] of radios.entries()) {
      const radius = (area.spanDegrees / 2) * ((index + 1) / radios.length);
      const angle = 2 * Math.PI * (performance.now() / LAP_MS + index / radios.length);
      const [north, east] = [radius * Math.sin(angle), radius * Math.cos(angle)];
      radio.sendMessage({ position: { latitude: area.latitude + north, longitude: area.longitude + east } });
    }
    await sleep(REPORT_MS, undefined, { signal }).catch(() => {});
  }
}
