import { MINUTE_MS } from '../../../libs/timing/units.js';
import type { Radio } from '../api/json.js';
import { millisOf } from './format.js';

const FRESH_MS = MINUTE_MS;
const FADED_MS = 30 * MINUTE_MS;
const FAINTEST = 0.25;

/** Each user once, with the newest position and the newest status that any relay has heard. */
export function latestOfEach(radios: Radio[]): Map<string, Radio> {
  const latest = new Map<string, Radio>();
  for (const radio of radios) {
    const other = latest.get(radio.userId);
    if (!other) {
      latest.set(radio.userId, radio);
      continue;
    }
    const newer = (at: 'lastHeardAt' | 'positionAt' | 'statusAt'): Radio =>
      millisOf(radio[at]) > millisOf(other[at]) ? radio : other;
    const [{ position, positionAt }, { status, statusAt }] = [newer('positionAt'), newer('statusAt')];
    latest.set(radio.userId, { ...newer('lastHeardAt'), position, positionAt, status, statusAt });
  }
  return latest;
}

/** In steps, so that a dot is seldom drawn again for its age alone. */
export function opacityAt(ageMs: number): number {
  const faded = Math.min(Math.max((ageMs - FRESH_MS) / (FADED_MS - FRESH_MS), 0), 1);
  return 1 - (1 - FAINTEST) * (Math.ceil(faded * 5) / 5);
}
