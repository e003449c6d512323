/** Alarms as control rooms read them. */

import type { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import { EventFilter, type ListAlarmsRequest } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { ANYONE, type Caller } from '../access/caller.js';
import { seesAlarm, seesRelay } from '../access/scope.js';
import type { History } from '../history/history.js';
import { findRelays, listRelays } from '../picture/relays.js';
import { quote, Refused } from '../refusal.js';
import type { SharedStore } from '../store/store.js';
import { transact } from '../store/transaction.js';
import { type AlarmState, withPresence } from './alarm-state.js';
import { withLatestPositions } from './positions.js';
import { keyOfAlarmId } from './rules.js';
import { ALARMS, alarmStateOf, asClosed, CLOSED_ALARMS } from './tables.js';

/** Oldest first. An empty ID selects all. */
export async function listAlarms(
  store: SharedStore,
  caller: Caller,
  { relayId, groupId }: Partial<ListAlarmsRequest> = {},
): Promise<Alarm[]> {
  const records = await ALARMS.scan(store);
  if (records.length === 0) return [];
  const known = new Map((await listRelays(store)).map((relay) => [relay.id, relay]));
  return records
    .map(([, record]) => withPresence(alarmStateOf(record), (id) => known.get(id)).alarm)
    .filter((alarm) => seesAlarm(caller, alarm, (id) => seesRelay(caller, known.get(id))))
    .filter((alarm) => !groupId || alarm.groupId === groupId)
    .filter(({ relays }) => !relayId || relays.some((relay) => relay.relayId === relayId))
    .sort((a, b) => Number(a.raisedAt) - Number(b.raisedAt) || (a.id < b.id ? -1 : 1));
}

/** An open alarm as it stands, or a closed one as it stood then. */
export async function getAlarm(store: SharedStore, history: History, caller: Caller, id: string): Promise<Alarm> {
  const [open, closed] = await storedUnder(store, id);
  const alarm = open?.alarm ?? (closed ? asClosed(closed.alarm) : await findInLog(history, id));
  const known = await findRelays(store, alarm?.relays.map(({ relayId }) => relayId) ?? []);
  if (!alarm || !seesAlarm(caller, alarm, (relayId) => seesRelay(caller, known.get(relayId)))) {
    throw new Refused('UNKNOWN_ALARM', `no alarm has the ID ${quote(id)}`);
  }
  const present = open ? [withPresence(open, (relayId) => known.get(relayId)).alarm] : [];
  return (await withLatestPositions(store, caller, present))[0] ?? alarm;
}

function storedUnder(store: SharedStore, id: string): Promise<(AlarmState | undefined)[]> {
  const cells = [ALARMS, CLOSED_ALARMS].map((table) => table.cell(keyOfAlarmId(id)));
  return transact(store, async (transaction) => {
    await transaction.load(cells);
    const states = cells.map((cell) => transaction.get(cell)).map((record) => record && alarmStateOf(record));
    return states.map((state) => (state?.alarm.id === id ? state : undefined));
  });
}

/** Only each subject's last closed alarm is kept apart from the log. */
async function findInLog(history: History, id: string): Promise<Alarm | undefined> {
  const filter = EventFilter.create({ alarmIds: [id], kinds: ['alarmClosed'] });
  for (let after = '', more = true; more; ) {
    const page = await history.search(ANYONE, { after, limit: 1, filter, newestFirst: true });
    const kind = page.events[0]?.event.kind;
    if (kind?.$case === 'alarmClosed') return kind.value.alarm;
    [after, more] = [page.next, page.more];
  }
  return undefined;
}
