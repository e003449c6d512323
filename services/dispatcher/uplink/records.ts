/** Logs the records of a batch that are new, and follows them in the picture and the alarms. */
import type { OutboxRecord } from '../../../libs/api/monp/gateway/v1/uplink.js';
import type { Roster } from '../../../libs/config/roster.js';
import { newsOfEvent } from '../alarms/news.js';
import { cellsOfNews, place, trackPlaced } from '../alarms/tracking.js';
import { alertOfEvent, applyAlertEvent, cellsOfAlert, type Source } from '../picture/alerts.js';
import type { Plan } from '../picture/changes.js';
import type { Position } from '../picture/entries.js';
import type { Transaction } from '../store/transaction.js';
import { admitEvent } from './admit.js';
import { markCellOf } from './epochs.js';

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

/** The records follow the event at `after`. */
export function planRecords(source: Source, roster: Roster, after: Position, records: OutboxRecord[]): Plan<Stored> {
  const markCell = markCellOf(source.relayId, after.epoch);
  let number = after.number;
  const plans = records.map((record) => {
    number += numbersIn([record]);
    return planRecord(source, roster, { epoch: after.epoch, number }, record);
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

function planRecord(source: Source, roster: Roster, position: Position, { record }: OutboxRecord): RecordPlan {
  const { relayId } = source;
  if (record?.$case !== 'event') {
    return planLoss(relayId, position, record ? 'the relay no longer has them' : 'a record is of no known kind');
  }
  const admitted = admitEvent(relayId, roster, record.value);
  if ('problem' in admitted) return planLoss(relayId, position, admitted.problem);

  const { event, bytes } = admitted;
  const alert = alertOfEvent(event);
  const news = place(relayId, newsOfEvent(source.userId, event, position));
  return {
    number: position.number,
    cells: [...(alert ? cellsOfAlert(alert) : []), ...cellsOfNews(news)],
    apply(transaction: Transaction, stored: Stored): void {
      const alarmIds = trackPlaced(transaction, source, news);
      transaction.logEncoded(bytes, `${relayId}:${position.epoch}:${position.number}`, alarmIds);
      applyAlertEvent(transaction, source, event, position);
      stored.logged++;
    },
  };
}

function planLoss(relayId: string, { epoch, number }: Position, problem: string): RecordPlan {
  return {
    number,
    cells: [],
    apply(transaction: Transaction, stored: Stored): void {
      const count = number - stored.mark;
      const id = `${relayId}:${epoch}:${stored.mark + 1}-${number}`;
      transaction.log({ id, relayId, urgent: true, kind: { $case: 'eventsLost', value: { count, atLeast: false } } });
      stored.lost += count;
      stored.problem = problem;
    },
  };
}
