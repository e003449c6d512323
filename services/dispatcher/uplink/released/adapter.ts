/**
 * Makes emergency records for a relay that sends none, from its picture and its events. Most news arrives twice, from
 * the picture at once and from the events later, so each bookmark also notes how far its story has been heard.
 */
import type { Event } from '../../../../libs/api/monp/gateway/v1/events.js';
import { isLive, isSilent } from '../../alarms/dossier.js';
import type { Emergency } from '../../alarms/rules.js';
import type { StoredBookmark } from '../../alarms/tables.js';
import { cellsOf, type Place, placeOf, track } from '../../alarms/tracking.js';
import { compare, type Move, type Source } from '../../picture/alerts.js';
import type { Plan } from '../../picture/changes.js';
import type { Position } from '../../picture/entries.js';
import type { Transaction } from '../../store/transaction.js';
import { type News, newsOfChange, newsOfEvent, newsOfLoss } from './news.js';

interface Story extends StoredBookmark {
  /** Tells one emergency of a private call from the next. */
  raising?: string;
  position?: Position;
}

interface Placed {
  news: News;
  place: Place;
}

export async function adaptPicture(transaction: Transaction, source: Source, moves: Move[]): Promise<void> {
  const placed = placeAll(
    source,
    moves.flatMap(({ held, change }) => (change ? newsOfChange(source.userId, held, change) : newsOfLoss(held))),
  );
  await transaction.load(placed.flatMap(({ place }) => cellsOf(place)));
  for (const item of placed) adapt(transaction, source, item, isMerge(item, placed));
}

/** `apply` answers with the IDs of the alarms on which the event bears. */
export function adaptEvent(source: Source, event: Event, position: Position): Plan<string[]> {
  const placed = placeAll(source, newsOfEvent(source.userId, event, position));
  return {
    cells: placed.flatMap(({ place }) => cellsOf(place)),
    apply: (transaction) =>
      placed.flatMap((item) => {
        // After an upgrade, the relay's own record is the later word than the events of its last release.
        const hasRecord = !source.onPicture && transaction.get(item.place.bookmark)?.epoch !== undefined;
        if (!hasRecord) adapt(transaction, source, item, false);
        return transaction.get(item.place.bookmark)?.alarmId ?? [];
      }),
  };
}

function placeAll({ relayId }: Source, items: News[]): Placed[] {
  return items.map((news) => ({ news, place: placeOf(relayId, news.subject, news.sourceId) }));
}

/** One call leaves the picture as another enters it, both with a priority of the same user. */
function isMerge({ news, place }: Placed, all: Placed[]): boolean {
  const isLeaving = (other: Placed): boolean =>
    other.place.key === place.key && other.news.callId !== news.callId && isSilent(other.news);
  return isLive(news) && news.subject.groupId !== '' && all.some(isLeaving);
}

function adapt(transaction: Transaction, source: Source, { news, place }: Placed, merged: boolean): void {
  const story: Story | undefined = transaction.get(place.bookmark);
  const verdict = judge(news, story, source);
  if (verdict === 'old') return;
  const raisings = (story ? (story.raisings ?? 1) : 0) + Number(verdict === 'raising' && !news.own && !merged);
  const notes = { raising: news.raising, position: news.position ?? story?.position };
  // An event has told of the raising, and nothing yet of the end.
  const open = news.raises && isSilent(news) && { state: 'raised' };
  track(transaction, place, emergencyOf(source.relayId, news, raisings, transaction.now), { ...notes, ...open });
}

function judge(news: News, story: Story | undefined, source: Source): 'old' | 'raising' | 'change' {
  if (isLive(news)) return story && story.state !== 'over' && story.raising === news.raising ? 'change' : 'raising';
  if (!news.position) return story?.state === 'live' ? 'change' : 'old';
  if (!story?.position) return 'raising';
  const order = compare(news.position, story.position, source);
  if (order === 'earlier') return 'old';
  if (!news.raises) return 'change';
  return order === 'same' || story.state === 'live' ? 'old' : 'raising';
}

/** Such a relay gives times only by its own clock, which has to stand in for the dispatcher's. */
function emergencyOf(relayId: string, news: News, raisings: number, now: number): Emergency {
  const { subject, details, own, sourceId, callId, onAir, outcome, endedBy, endedByName } = news;
  const at = news.at?.getTime() ?? now;
  const raisedAt = news.raisedAt?.getTime() ?? at;
  const endedAt = isLive(news) ? undefined : at;
  const times = { version: at, raisedAt, endedAt, from: news.raises ? at : raisedAt, until: endedAt };
  const sighting = { relayId, sourceId, callId, onAir, outcome, endedBy, endedByName, stale: false, ...times };
  return { subject, details, sighting, raisings, own, isTimed: false };
}
