import type { Radio } from '../api/json.js';
import { byName, millisOf } from './format.js';

export interface RadioRow {
  key: string;
  /** As the relay that heard it last has it. */
  radio: Radio;
  relayIds: string[];
  reachable: boolean;
}

/** A row for each radio, however many relays know it. Those with a name come first. */
export function radioRows(radios: Radio[]): RadioRow[] {
  const rows = new Map<string, RadioRow>();
  for (const radio of radios) {
    const row = rows.get(radio.userId) ?? { key: radio.userId, radio, relayIds: [], reachable: false };
    if (millisOf(radio.lastHeardAt) > millisOf(row.radio.lastHeardAt)) row.radio = radio;
    row.relayIds.push(radio.relayId);
    row.reachable ||= !radio.stale && radio.address !== '';
    rows.set(row.key, row);
  }
  return [...rows.values()].sort(
    ({ radio: a }, { radio: b }) =>
      Number(!a.userName) - Number(!b.userName) || byName(a.userName || a.userId, b.userName || b.userId),
  );
}
