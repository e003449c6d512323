/** Alarms as control rooms read them. */
import type { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { ListAlarmsRequest } from '../../../libs/api/monp/gateway/v1/control_room.js';
import type { Caller } from '../access/caller.js';
import { seesAlarm, seesRelay } from '../access/scope.js';
import { listRelays } from '../picture/relays.js';
import type { Store } from '../store/store.js';
import { withPresence } from './dossier.js';
import { ALARMS, dossierOf } from './tables.js';

/** Oldest first. An empty ID selects all. */
export async function listAlarms(
  store: Store,
  caller: Caller,
  { relayId, groupId }: Partial<ListAlarmsRequest> = {},
): Promise<Alarm[]> {
  const records = await ALARMS.scan(store);
  if (records.length === 0) return [];
  const known = new Map((await listRelays(store)).map((relay) => [relay.id, relay]));
  return records
    .map(([, record]) => withPresence(dossierOf(record), (id) => known.get(id)?.online).alarm)
    .filter((alarm) => seesAlarm(caller, alarm, (id) => seesRelay(caller, known.get(id))))
    .filter((alarm) => !groupId || alarm.groupId === groupId)
    .filter(({ relays }) => !relayId || relays.some((relay) => relay.relayId === relayId))
    .sort((a, b) => Number(a.raisedAt) - Number(b.raisedAt) || (a.id < b.id ? -1 : 1));
}
