/**
 * Makes emergency records for a relay that sends none, from its picture and its events. Most changes arrive twice, from
 * the picture at once and from the events later, so each `SeenRecord` also notes the latest that has been applied.
 */
import type { Event } from '../../../../libs/api/monp/gateway/v1/events.js';
import { isLive, isSilent } from '../../alarms/alarm-state.js';
import type { Emergency } from '../../alarms/rules.js';
import type { StoredSeenRecord } from '../../alarms/tables.js';
import { cellsOf, type RecordCells, recordCellsOf, storeEmergency } from '../../alarms/tracking.js';
import { compare, type EntryUpdate, type LinkContext } from '../../picture/alerts.js';
import type { Plan } from '../../picture/changes.js';
import type { SequenceNumber } from '../../picture/entries.js';
import type { Transaction } from '../../store/transaction.js';
import { type Observation, observeChange, observeEvent, observeLoss } from './observations.js';

interface LegacySeenRecord extends StoredSeenRecord {
  /** Tells one emergency of a private call from the next. */
  raising?: string;
  /** The latest event or change that has been applied. */
  position?: SequenceNumber;
}

interface Addressed {
  observation: Observation;
  target: RecordCells;
}

export async function adaptPicture(
  transaction: Transaction,
  source: LinkContext,
  updates: EntryUpdate[],
): Promise<void> {
  const addressed = withCells(
    source,
    updates.flatMap(({ held, change }) => (change ? observeChange(source.userId, held, change) : observeLoss(held))),
  );
  await transaction.load(addressed.flatMap(({ target }) => cellsOf(target)));
  for (const item of addressed) adapt(transaction, source, item, isMerge(item, addressed));
}

/** `apply` answers with the IDs of the alarms on which the event bears. */
export function adaptEvent(source: LinkContext, event: Event, sequence: SequenceNumber): Plan<string[]> {
  const addressed = withCells(source, observeEvent(source.userId, event, sequence));
  return {
    cells: addressed.flatMap(({ target }) => cellsOf(target)),
    apply: (transaction) =>
      addressed.flatMap((item) => {
        // After an upgrade, the relay's own record is the later word than the events of its last release.
        const hasRecord = !source.onPicture && transaction.get(item.target.seen)?.epoch !== undefined;
        if (!hasRecord) adapt(transaction, source, item, false);
        return transaction.get(item.target.seen)?.alarmId ?? [];
      }),
  };
}

function withCells({ relayId }: LinkContext, items: Observation[]): Addressed[] {
  return items.map((observation) => ({
    observation,
    target: recordCellsOf(relayId, observation.subject, observation.sourceId),
  }));
}

/** One call leaves the picture as another enters it, both with a priority of the same user. */
function isMerge({ observation, target }: Addressed, all: Addressed[]): boolean {
  const isLeaving = (other: Addressed): boolean =>
    other.target.key === target.key && other.observation.callId !== observation.callId && isSilent(other.observation);
  return isLive(observation) && observation.subject.groupId !== '' && all.some(isLeaving);
}

function adapt(
  transaction: Transaction,
  source: LinkContext,
  { observation, target }: Addressed,
  merged: boolean,
): void {
  const seen: LegacySeenRecord | undefined = transaction.get(target.seen);
  const verdict = classify(observation, seen, source);
  if (verdict === 'old') return;
  const raisings = (seen ? (seen.raisings ?? 1) : 0) + Number(verdict === 'raising' && !observation.own && !merged);
  const notes = { raising: observation.raising, position: observation.sequence ?? seen?.position };
  // An event has told of the raising, and nothing yet of the end.
  const open = observation.raises && isSilent(observation) && { state: 'raised' };
  storeEmergency(transaction, target, emergencyOf(source.relayId, observation, raisings, transaction.now), {
    ...notes,
    ...open,
  });
}

function classify(
  observation: Observation,
  seen: LegacySeenRecord | undefined,
  source: LinkContext,
): 'old' | 'raising' | 'change' {
  if (isLive(observation))
    return seen && seen.state !== 'over' && seen.raising === observation.raising ? 'change' : 'raising';
  if (!observation.sequence) return seen?.state === 'live' ? 'change' : 'old';
  if (!seen?.position) return 'raising';
  const order = compare(observation.sequence, seen.position, source);
  if (order === 'earlier') return 'old';
  if (!observation.raises) return 'change';
  return order === 'same' || seen.state === 'live' ? 'old' : 'raising';
}

/** Such a relay gives times only by its own clock, which has to stand in for the dispatcher's. */
function emergencyOf(relayId: string, observation: Observation, raisings: number, now: number): Emergency {
  const { subject, details, own, sourceId, callId, onAir, outcome, endedBy, endedByName } = observation;
  const at = observation.at?.getTime() ?? now;
  const raisedAt = observation.raisedAt?.getTime() ?? at;
  const endedAt = isLive(observation) ? undefined : at;
  const times = { version: at, raisedAt, endedAt, from: observation.raises ? at : raisedAt, until: endedAt };
  const report = { relayId, sourceId, callId, onAir, outcome, endedBy, endedByName, stale: false, ...times };
  return { subject, details, report, raisings, own, isTimed: false };
}
