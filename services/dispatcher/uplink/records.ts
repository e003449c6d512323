/** Logs the records of a batch that are new, and follows them in the picture. */
import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import type { OutboxRecord } from '../../../libs/api/monp/gateway/v1/uplink.js';
import type { Roster } from '../../../libs/provisioning/roster.js';
import { placeOf } from '../alarms/tracking.js';
import { emergenciesIn } from '../events/emergency-ids.js';
import { alertOfEvent, applyAlertEvent, cellsOfAlert, type Source } from '../picture/alerts.js';
import type { Plan } from '../picture/changes.js';
import type { Position } from '../picture/entries.js';
import type { Transaction } from '../store/transaction.js';
import { admitEvent } from './admit.js';
import { markCellOf } from './epochs.js';
import { adaptEvent } from './released/adapter.js';
import { configuredIdOf } from './slots.js';

/** What came of storing some records. */
export interface Stored {
  mark: number;
  logged: number;
  lost: number;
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
  source: Source,
  roster: Roster,
  after: Position,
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
      const stored: Stored = { mark: transaction.get(markCell)?.mark ?? 0, logged: 0, lost: 0 };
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
  source: Source,
  roster: Roster,
  position: Position,
  { record }: OutboxRecord,
  recorded: boolean,
): RecordPlan {
  const { relayId } = source;
  if (record?.$case !== 'event') {
    return planLoss(relayId, position, record ? 'the relay no longer has them' : 'a record is of no known kind');
  }
  const admitted = admitEvent(relayId, roster, record.value);
  if ('problem' in admitted) return planLoss(relayId, position, admitted.problem);

  const { event, bytes } = admitted;
  const alert = alertOfEvent(event);
  const alarms = recorded ? findAlarms(relayId, event) : adaptEvent(source, event, position);
  return {
    number: position.number,
    cells: [...(alert ? cellsOfAlert(alert) : []), ...alarms.cells],
    apply(transaction: Transaction, stored: Stored): void {
      const alarmIds = [...new Set(alarms.apply(transaction))];
      transaction.logEncoded(bytes, `${configuredIdOf(relayId)}:${position.epoch}:${position.number}`, alarmIds);
      applyAlertEvent(transaction, source, event, position);
      stored.logged++;
    },
  };
}

/** Records arrive ahead of their events, so each has its alarm by now. */
function findAlarms(relayId: string, event: Event): Plan<string[]> {
  const cells = emergenciesIn(event).map((each) => placeOf(relayId, each, each.id).bookmark);
  return { cells, apply: (transaction) => cells.flatMap((cell) => transaction.get(cell)?.alarmId ?? []) };
}

function planLoss(relayId: string, { epoch, number }: Position, problem: string): RecordPlan {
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
