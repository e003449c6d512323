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
import { type Dossier, isHeard, isLive, withPresence } from './dossier.js';
import { keyOfAlarmId, keyOfSubject } from './rules.js';
import { ALARMS, closeDossier, getDossier, putDossier } from './tables.js';

const MAX_OPERATOR_LENGTH = 64;
const MAX_NOTE_LENGTH = 2000;

export type AlarmAction = { $case: 'takeAlarm'; value: TakeAlarm } | { $case: 'closeAlarm'; value: CloseAlarm };

export function isAlarmAction(action: { $case: string }): action is AlarmAction {
  return action.$case === 'takeAlarm' || action.$case === 'closeAlarm';
}

export function checkAlarmAction(path: string, { value }: AlarmAction): void {
  if (value.revision === 0) throw new Refused('INVALID_REQUEST', `${path}.revision: required`);
  if ([...value.operator].length > MAX_OPERATOR_LENGTH) {
    throw invalid(`${path}.operator`, `at most ${MAX_OPERATOR_LENGTH} characters`, value.operator);
  }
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
  const dossier = await loadDossier(transaction, keyOfAlarmId(alarmId));
  if (dossier?.alarm.id !== alarmId) return new Refused('CHANGED', `no open alarm has the ID ${quote(alarmId)}`);
  if (!seesAlarm(caller, dossier.alarm, (relayId) => seesRelay(caller, getRelay(transaction, relayId)))) {
    return new Refused('FORBIDDEN', `token ${caller.name} is not for this alarm's group or relays`);
  }
  if (dossier.alarm.revision !== revision) {
    return new Refused('CHANGED', `the alarm is at revision ${dossier.alarm.revision}, not ${revision}; look again`);
  }
  if (action.$case === 'takeAlarm') {
    const taking = { handling: 'HANDLING_TAKEN', takenBy: operator, takenAt: new Date(transaction.now) } as const;
    putDossier(
      transaction,
      { ...dossier, alarm: { ...dossier.alarm, ...taking, revision: revision + 1 } },
      'alarmTaken',
    );
    return undefined;
  }
  if (isHeard(dossier.alarm)) {
    return new Refused('WRONG_STATE', 'a relay still hears this emergency; it can be closed once it is over on air');
  }
  for (const { alert, record } of await lapsedAlertsOf(transaction, dossier)) {
    closeAlert(transaction, alert, record.position, getRelay(transaction, alert.relayId)?.online ?? false);
  }
  closeDossier(transaction, dossier, { closedBy: operator, note: action.value.note, dropped: false });
  return undefined;
}

/** After `CloseAlert`: the alarm goes with the last of its alerts. */
export async function closeAlarmOfAlert(transaction: Transaction, alert: Alert, operator: string): Promise<void> {
  const dossier = await loadDossier(transaction, keyOfSubject({ kind: 'KIND_ALERT', ...alert }));
  if (!dossier || isLive(dossier.alarm) || (await lapsedAlertsOf(transaction, dossier)).length > 0) return;
  closeDossier(transaction, dossier, { closedBy: operator, note: '', dropped: false });
}

async function loadDossier(transaction: Transaction, key: string): Promise<Dossier | undefined> {
  await transaction.load([ALARMS.cell(key)]);
  const dossier = getDossier(transaction, key);
  if (!dossier) return undefined;
  await transaction.load(dossier.alarm.relays.map(({ relayId }) => RELAYS.cell(relayId)));
  return withPresence(dossier, (relayId) => getRelay(transaction, relayId));
}

async function lapsedAlertsOf(
  transaction: Transaction,
  { alarm: { kind, groupId, userId, relays } }: Dossier,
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
