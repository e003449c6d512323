import type { Relay } from '../api/json.js';
import { byName, type Tone } from './format.js';

const UNITS = [
  ['days', 86_400],
  ['h', 3600],
  ['min', 60],
] as const;

/** The worst that can be said of a relay. The higher its `rank`, the less the control room hears through it. */
export function relayState({ online, health }: Relay): { words: string; tone: Tone; rank: number } {
  if (!online) return { words: 'Offline', tone: 'warning', rank: 3 };
  if (health && !health.onAir) return { words: 'Off air', tone: 'warning', rank: 2 };
  if (health?.degraded) return { words: 'Degraded', tone: 'warning', rank: 1 };
  if (health?.clockOffsetSeconds) return { words: 'On a wrong clock', tone: 'warning', rank: 1 };
  return { words: 'Online', tone: 'good', rank: 0 };
}

/** Such as "its clock is 10 min behind". */
export function clockInWords(offsetSeconds: number): string {
  const seconds = Math.abs(offsetSeconds);
  const [unit, length] = UNITS.find(([, each]) => seconds >= 2 * each) ?? ['s', 1];
  return `its clock is ${Math.round(seconds / length)} ${unit} ${offsetSeconds < 0 ? 'behind' : 'ahead'}`;
}

export function worstFirst(relays: Relay[]): Relay[] {
  return relays.toSorted((a, b) => relayState(b).rank - relayState(a).rank || byName(a.id, b.id));
}
