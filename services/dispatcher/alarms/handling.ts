/** `TakeAlarm` and `CloseAlarm`, which the dispatcher carries out itself. */
import type { CloseAlarm, TakeAlarm } from '../../../libs/api/monp/gateway/v1/commands.js';
import { Alert } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Caller } from '../access/caller.js';
import { seesAlarm, seesRelay } from '../access/scope.js';
import { closeAlert } from '../picture/alerts.js';
import { type EntryRecord, entryCell, entryOf } from '../picture/entries.js';
import { getRelay, RELAYS } from '../picture/relays.js';
import { invalid, quote, Refused } from '../refusal.js';
import type { Transaction } from '../store/transaction.js';
import { type AlarmState, isHeard, isLive, withPresence } from './alarm-state.js';
import { keyOfAlarmId, keyOfSubject } from './rules.js';
import { ALARMS, closeAlarm, getAlarmState, putAlarmState } from './tables.js';

const MAX_NOTE_LENGTH = 2000;

export type AlarmAction = { $case: 'takeAlarm'; value: TakeAlarm } | { $case: 'closeAlarm'; value: CloseAlarm };

export function isAlarmAction(action: { $case: string }): action is AlarmAction {
  return action.$case === 'takeAlarm' || action.$case === 'closeAlarm';
}

export function checkAlarmAction(path: string, { value }: AlarmAction): void {
  if (value.revision === 0) throw new Refused('INVALID_REQUEST', `${path}.revision: required`);
  if ('note' in value && [...value.note].length > MAX_NOTE_LENGTH) {
    throw invalid(`${path}.note`, `at most ${MAX_NOTE_LENGTH} characters`, value.note);
  }
}

/** Answers with the refusal, if there is one. */
export async function handleAlarm(
  transaction: Transaction,
  caller: Caller,
  action: AlarmAction,
): Promise<Refused | undefined> {
  const { alarmId, revision } = action.value;
  const operator = caller.name || action.value.operator;
  const state = await loadAlarmState(transaction, keyOfAlarmId(alarmId));
  if (state?.alarm.id !== alarmId) return new Refused('CHANGED', `no open alarm has the ID ${quote(alarmId)}`);
  if (!seesAlarm(caller, state.alarm, (relayId) => seesRelay(caller, getRelay(transaction, relayId)))) {
    return new Refused('FORBIDDEN', `token ${caller.name} is not for this alarm's group or relays`);
  }
  if (state.alarm.revision !== revision) {
    return new Refused('CHANGED', `the alarm is at revision ${state.alarm.revision}, not ${revision}; look again`);
  }
  if (action.$case === 'takeAlarm') {
    const taking = { handling: 'HANDLING_TAKEN', takenBy: operator, takenAt: new Date(transaction.now) } as const;
    putAlarmState(
      transaction,
      { ...state, alarm: { ...state.alarm, ...taking, revision: revision + 1 } },
      'alarmTaken',
    );
    return undefined;
  }
  if (isHeard(state.alarm)) {
    return new Refused('WRONG_STATE', 'a relay still hears this emergency; it can be closed once it is over on air');
  }
  for (const { alert, record } of await lapsedAlertsOf(transaction, state)) {
    closeAlert(transaction, alert, record.position, getRelay(transaction, alert.relayId)?.online ?? false);
  }
  closeAlarm(transaction, state, { closedBy: operator, note: action.value.note, dropped: false });
  return undefined;
}

/** After `CloseAlert`: the alarm goes with the last of its alerts. */
export async function closeAlarmOfAlert(transaction: Transaction, alert: Alert, operator: string): Promise<void> {
  const state = await loadAlarmState(transaction, keyOfSubject({ kind: 'KIND_ALERT', ...alert }));
  if (!state || isLive(state.alarm) || (await lapsedAlertsOf(transaction, state)).length > 0) return;
  closeAlarm(transaction, state, { closedBy: operator, note: '', dropped: false });
}

async function loadAlarmState(transaction: Transaction, key: string): Promise<AlarmState | undefined> {
  await transaction.load([ALARMS.cell(key)]);
  const state = getAlarmState(transaction, key);
  if (!state) return undefined;
  await transaction.load(state.alarm.relays.map(({ relayId }) => RELAYS.cell(relayId)));
  return withPresence(state, (relayId) => getRelay(transaction, relayId));
}

async function lapsedAlertsOf(
  transaction: Transaction,
  { alarm: { kind, groupId, userId, relays } }: AlarmState,
): Promise<{ alert: Alert; record: EntryRecord }[]> {
  if (kind !== 'KIND_ALERT') return [];
  const cells = relays.flatMap(({ relayId }) =>
    [false, true].map((fromControlRoom) =>
      entryCell({ $case: 'alert', value: Alert.create({ relayId, groupId, userId, fromControlRoom }) }),
    ),
  );
  await transaction.load(cells);
  return cells
    .flatMap((cell) => transaction.get(cell) ?? [])
    .flatMap((record) => {
      const entry = entryOf(record);
      return entry.$case === 'alert' && entry.value.contactLost ? { alert: entry.value, record } : [];
    });
}
