/**
 * Puts a radio's latest position on its user's open alarms. That is done as they are read and is never stored, so a
 * moving radio costs an alarm no write, and each caller gets only the positions of radios that it may see.
 */
import type { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { Radio } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Caller } from '../access/caller.js';
import { seesEntry, seesRelay, withOwnNews } from '../access/scope.js';
import { listRelays } from '../picture/relays.js';
import { radiosOf } from '../picture/views.js';
import type { SharedStore } from '../store/store.js';

/** The alarm itself, unless one of its user's radios has a newer position. */
export function withLatestPosition(alarm: Alarm, radios: Iterable<Radio>): Alarm {
  let latest = alarm;
  for (const { position, positionAt } of radios) {
    const isNewer = !latest.position || Number(positionAt) > Number(latest.positionAt ?? latest.raisedAt);
    if (position && isNewer) latest = { ...alarm, position, positionAt };
  }
  return latest;
}

export async function withLatestPositions(store: SharedStore, caller: Caller, alarms: Alarm[]): Promise<Alarm[]> {
  if (alarms.length === 0) return [];
  const relays = await listRelays(store);
  const seen = new Set(relays.filter((relay) => seesRelay(caller, relay)).map(({ id }) => id));
  const byUser = new Map(alarms.map(({ userId }): [string, Radio[]] => [userId, []]));
  for (const entry of await radiosOf(store, relays, new Set(byUser.keys()))) {
    const { relayId, userId } = entry.value;
    if (seesEntry(caller, entry, seen.has(relayId))) byUser.get(userId)?.push(withOwnNews(caller, entry.value));
  }
  return alarms.map((alarm) => withLatestPosition(alarm, byUser.get(alarm.userId) ?? []));
}
