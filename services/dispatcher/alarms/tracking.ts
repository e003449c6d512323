/**
 * Turns a relay's news into alarms. Most of it arrives twice, from the picture at once and from the events later, so a
 * bookmark for each emergency at each relay remembers how far its story has been heard, also after its alarm is closed.
 */
import { compare, type Source } from '../picture/alerts.js';
import type { Position } from '../picture/entries.js';
import { type Cell, Table } from '../store/records.js';
import type { Address } from '../store/store.js';
import type { Transaction } from '../store/transaction.js';
import { addNews, isKnown, isLive, openDossier } from './dossier.js';
import type { News } from './news.js';
import {
  ALARMS,
  CLOSED_ALARMS,
  dossierOf,
  drawAlarmId,
  getDossier,
  KEEP_MEMORY_MS,
  keyOfSubject,
  putDossier,
  shareTable,
} from './tables.js';

export interface Bookmark {
  alarmId: string;
  /** `raised`: an event told of the raising, and nothing yet of the end. */
  state: 'live' | 'raised' | 'over';
  raising: string | undefined;
  position: Position | undefined;
  writtenAt: number;
}

export function bookmarkTable(relayId: string): Table<Bookmark> {
  return new Table(`relay:${relayId}:alarm-bookmarks`, KEEP_MEMORY_MS);
}

/** News, with where its alarm and its bookmark are stored. */
export interface PlacedNews {
  news: News;
  key: string;
  cell: Cell<Bookmark>;
}

export function place(relayId: string, items: News[]): PlacedNews[] {
  return items.map((news) => {
    const key = keyOfSubject(news.subject);
    return { news, key, cell: bookmarkTable(relayId).cell(`${key}:${news.sourceId}`) };
  });
}

export function cellsOfNews(placed: PlacedNews[]): Address[] {
  return placed.flatMap(({ key, cell }) => [cell, ALARMS.cell(key), CLOSED_ALARMS.cell(key)]);
}

export async function trackAlarms(transaction: Transaction, source: Source, items: News[]): Promise<void> {
  const placed = place(source.relayId, items);
  await transaction.load(cellsOfNews(placed));
  trackPlaced(transaction, source, placed);
}

/** For news whose cells are loaded. Answers with the IDs of the alarms on which it bears. */
export function trackPlaced(transaction: Transaction, source: Source, placed: PlacedNews[]): string[] {
  const alarmIds = new Set<string>();
  for (const item of placed) {
    track(transaction, source, item);
    const bookmark = transaction.get(item.cell);
    if (bookmark) alarmIds.add(bookmark.alarmId);
  }
  return [...alarmIds];
}

function track(transaction: Transaction, source: Source, { news, key, cell }: PlacedNews): void {
  const bookmark = transaction.get(cell);
  const verdict = judge(news, bookmark, source);
  if (verdict === 'old') return;
  const { relayId } = source;
  const { now } = transaction;
  const open = getDossier(transaction, key);

  // The end of an alarm that is closed concerns neither the list nor the subject's next alarm.
  let alarmId = verdict === 'change' && bookmark?.alarmId !== open?.alarm.id ? bookmark?.alarmId : undefined;
  if (verdict === 'raising' && !open) alarmId = closedAlarmOf(transaction, key, relayId, news);
  if (alarmId === undefined || reopens(news, bookmark)) {
    const raised = verdict === 'raising' || alarmId !== undefined;
    const dossier = open
      ? addNews(open, relayId, news, raised, now)
      : openDossier(drawAlarmId(key), relayId, news, now);
    putDossier(transaction, dossier);
    transaction.set(shareTable(relayId).cell(key), {});
    alarmId = dossier.alarm.id;
  }
  const position = news.position ?? bookmark?.position;
  transaction.set(cell, { alarmId, state: stateAfter(news), raising: news.raising, position, writtenAt: now });
}

function judge(news: News, bookmark: Bookmark | undefined, source: Source): 'old' | 'raising' | 'change' {
  if (isLive(news))
    return bookmark && bookmark.state !== 'over' && bookmark.raising === news.raising ? 'change' : 'raising';
  if (!news.position) return bookmark?.state === 'live' ? 'change' : 'old';
  if (!bookmark?.position) return 'raising';
  const order = compare(news.position, bookmark.position, source);
  if (order === 'earlier') return 'old';
  if (!news.raises) return 'change';
  return order === 'same' || bookmark.state === 'live' ? 'old' : 'raising';
}

/** The closed alarm that covered this raising, as when a second relay tells of it after an outage. */
function closedAlarmOf(transaction: Transaction, key: string, relayId: string, news: News): string | undefined {
  const record = transaction.get(CLOSED_ALARMS.cell(key));
  const closed = record && dossierOf(record);
  return closed && isKnown(closed, relayId, news, transaction.now) ? closed.alarm.id : undefined;
}

/** Whatever was closed before, these need an alarm: what is live, what has just been lost, and a newly lapsed alert. */
function reopens(news: News, bookmark: Bookmark | undefined): boolean {
  if (news.onAir !== 'ON_AIR_CONTACT_LOST' || news.raises) return isLive(news);
  return bookmark?.state === 'live' || (news.subject.kind === 'KIND_ALERT' && bookmark?.state !== 'over');
}

function stateAfter(news: News): Bookmark['state'] {
  if (isLive(news)) return 'live';
  return news.raises && news.onAir === 'ON_AIR_CONTACT_LOST' ? 'raised' : 'over';
}
