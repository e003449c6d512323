import type { Radio } from '../api/json.js';
import { byName } from './format.js';
import { latestOfEach } from './radio-places.js';

export interface RadioRow {
  key: string;
  /** As the relay that heard it last has it, with the newest position and status. */
  radio: Radio;
  relayIds: string[];
  reachable: boolean;
}

/** A row for each radio, however many relays know it. Those with a name come first. */
export function radioRows(radios: Radio[]): RadioRow[] {
  const rows = new Map<string, RadioRow>();
  const latest = latestOfEach(radios);
  for (const radio of radios) {
    const row = rows.get(radio.userId) ?? {
      key: radio.userId,
      radio: latest.get(radio.userId) ?? radio,
      relayIds: [],
      reachable: false,
    };
    row.relayIds.push(radio.relayId);
    row.reachable ||= !radio.stale && radio.address !== '';
    rows.set(row.key, row);
  }
  return [...rows.values()].sort(
    ({ radio: a }, { radio: b }) =>
      Number(!a.userName) - Number(!b.userName) || byName(a.userName || a.userId, b.userName || b.userId),
  );
}
