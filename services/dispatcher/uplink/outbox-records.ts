/** Logs the records of a batch that are new, and follows them in the picture. */

import { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import type { OutboxRecord } from '../../../libs/api/monp/gateway/v1/uplink.js';
import type { Roster } from '../../../libs/provisioning/roster.js';
import { emergenciesIn } from '../alarms/emergency-ids.js';
import { keyOfSubject } from '../alarms/rules.js';
import { ALARMS, getAlarmState } from '../alarms/tables.js';
import { recordCellsOf } from '../alarms/tracking.js';
import { planMessageEvent, type Reporter } from '../messages/logging.js';
import { alertOfEvent, applyAlertEvent, cellsOfAlert, type LinkContext } from '../picture/alerts.js';
import type { Plan } from '../picture/changes.js';
import type { SequenceNumber } from '../picture/entries.js';
import { markCellOf } from '../relays/epochs.js';
import { configuredIdOf } from '../relays/slots.js';
import { encode } from '../schema.js';
import type { Transaction } from '../store/transaction.js';
import { admitEvent } from './admit.js';
import { adaptEvent } from './legacy/adapter.js';

/** What came of storing some records. */
export interface Stored {
  mark: number;
  logged: number;
  lost: number;
  /** Messages and receipts that were in the log already. */
  repeats: number;
  problem?: string;
}

/** For one record, of which `number` is the last that it takes. */
interface RecordPlan {
  number: number;
  cells: Plan<void>['cells'];
  apply(transaction: Transaction, stored: Stored): void;
}

/** The records follow the event at `after`. `recorded` is as in `EventBatch`. */
export function planRecords(
  source: LinkContext & Reporter,
  roster: Roster,
  after: SequenceNumber,
  records: OutboxRecord[],
  recorded: boolean,
): Plan<Stored> {
  const markCell = markCellOf(source.relayId, after.epoch);
  let number = after.number;
  const plans = records.map((record) => {
    number += numbersIn([record]);
    return planRecord(source, roster, { epoch: after.epoch, number }, record, recorded);
  });
  return {
    cells: [markCell, ...plans.flatMap(({ cells }) => cells)],
    apply(transaction: Transaction): Stored {
      const stored: Stored = { mark: transaction.get(markCell)?.mark ?? 0, logged: 0, lost: 0, repeats: 0 };
      if (after.number > stored.mark) return stored;
      for (const plan of plans) {
        if (plan.number <= stored.mark) continue;
        plan.apply(transaction, stored);
        stored.mark = plan.number;
      }
      transaction.set(markCell, { mark: stored.mark });
      return stored;
    },
  };
}

export function numbersIn(records: OutboxRecord[]): number {
  return records.reduce((sum, { record }) => sum + (record?.$case === 'gap' ? record.value : 1), 0);
}

function planRecord(
  source: LinkContext & Reporter,
  roster: Roster,
  sequence: SequenceNumber,
  { record }: OutboxRecord,
  recorded: boolean,
): RecordPlan {
  const { relayId } = source;
  if (record?.$case !== 'event') {
    return planLoss(relayId, sequence, record ? 'the relay no longer has them' : 'a record is of no known kind');
  }
  const admitted = admitEvent(relayId, roster, record.value);
  if ('problem' in admitted) return planLoss(relayId, sequence, admitted.problem);

  const { event, bytes } = admitted;
  const alert = alertOfEvent(event);
  const message = planMessageEvent(source, event);
  const alarms = recorded ? findAlarms(relayId, event) : adaptEvent(source, event, sequence);
  return {
    number: sequence.number,
    cells: [...(alert ? cellsOfAlert(alert) : []), ...alarms.cells, ...(message?.cells ?? [])],
    apply(transaction: Transaction, stored: Stored): void {
      const news = message?.apply(transaction);
      if (message && !news) {
        stored.repeats++;
        return;
      }
      const alarmIds = [...new Set(alarms.apply(transaction))];
      transaction.logEncoded(
        news ? encode(Event, news) : bytes,
        `${configuredIdOf(relayId)}:${sequence.epoch}:${sequence.number}`,
        alarmIds,
      );
      applyAlertEvent(transaction, source, event, sequence);
      stored.logged++;
    },
  };
}

/** Records arrive ahead of their events, so each has its alarm by now. */
function findAlarms(relayId: string, event: Event): Plan<string[]> {
  if (event.urgent && event.kind?.$case === 'messageReceived') {
    // A message does not name its record, so it goes with the user's open alarm.
    const key = keyOfSubject({ kind: 'KIND_STATUS', groupId: event.groupId, userId: event.userId });
    return {
      cells: [ALARMS.cell(key)],
      apply: (transaction) => [getAlarmState(transaction, key)?.alarm.id ?? []].flat(),
    };
  }
  const cells = emergenciesIn(event).map((each) => recordCellsOf(relayId, each, each.id).seen);
  return { cells, apply: (transaction) => cells.flatMap((cell) => transaction.get(cell)?.alarmId ?? []) };
}

function planLoss(relayId: string, { epoch, number }: SequenceNumber, problem: string): RecordPlan {
  return {
    number,
    cells: [],
    apply(transaction: Transaction, stored: Stored): void {
      const count = number - stored.mark;
      const id = `${configuredIdOf(relayId)}:${epoch}:${stored.mark + 1}-${number}`;
      transaction.log({
        id,
        relayId,
        urgent: true,
        kind: { $case: 'eventsLost', value: { count, atLeast: false, cause: undefined } },
      });
      stored.lost += count;
      stored.problem = problem;
    },
  };
}
