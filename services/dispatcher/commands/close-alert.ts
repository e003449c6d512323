/** `CloseAlert`, which the dispatcher carries out itself. */

import type { CloseAlert } from '../../../libs/api/monp/gateway/v1/commands.js';
import type { Alert } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Caller } from '../access/caller.js';
import { listEntries } from '../access/visible-entries.js';
import { closeAlarmOfAlert } from '../alarms/handling.js';
import { closeAlert } from '../picture/alerts.js';
import { entryCell, entryOf } from '../picture/entries.js';
import { getRelay, RELAYS } from '../picture/relays.js';
import { quote } from '../refusal.js';
import type { SharedStore } from '../store/store.js';
import type { Transaction } from '../store/transaction.js';
import { type Outcome, refusedAs } from './outcomes.js';

/** The open alerts that the command could mean, at one relay or, if `relayId` is empty, at any. */
export async function findAlerts(
  store: SharedStore,
  caller: Caller,
  relayId: string,
  { groupId, alertId }: CloseAlert,
): Promise<Alert[]> {
  const entries = await listEntries(store, caller, 'alert', { relayId, groupId });
  return entries.map(({ value }) => value).filter(({ id }) => id === alertId);
}

/** `found` only says where to look. The alert is judged as it stands in the transaction. */
export async function runCloseAlert(
  transaction: Transaction,
  caller: Caller,
  command: CloseAlert,
  found?: Alert,
): Promise<Outcome> {
  const changed = refusedAs('CHANGED', `no open alert has the ID ${quote(command.alertId)}`);
  if (!found) return changed;
  const cell = entryCell({ $case: 'alert', value: found });
  await transaction.load([cell, RELAYS.cell(found.relayId)]);
  const record = transaction.get(cell);
  const entry = record && entryOf(record);
  if (!record || entry?.$case !== 'alert' || entry.value.id !== command.alertId) return changed;

  const online = getRelay(transaction, found.relayId)?.online ?? false;
  if (!entry.value.contactLost) {
    const why = online ? 'the relay still hears this alert' : 'the relay still heard this alert when it went offline';
    return refusedAs('WRONG_STATE', `${why}; only one with contact lost can be closed`);
  }
  closeAlert(transaction, entry.value, record.position, online);
  await closeAlarmOfAlert(transaction, entry.value, caller.name);
  return {};
}
