import type { Relay } from '../api/json.js';
import { byName, type Tone } from './format.js';

/** The worst that can be said of a relay. The higher its `rank`, the less the control room hears through it. */
export function relayState({ online, health }: Relay): { words: string; tone: Tone; rank: number } {
  if (!online) return { words: 'Offline', tone: 'warning', rank: 3 };
  if (health && !health.onAir) return { words: 'Off air', tone: 'warning', rank: 2 };
  if (health?.degraded) return { words: 'Degraded', tone: 'warning', rank: 1 };
  return { words: 'Online', tone: 'good', rank: 0 };
}

export function worstFirst(relays: Relay[]): Relay[] {
  return relays.toSorted((a, b) => relayState(b).rank - relayState(a).rank || byName(a.id, b.id));
}
