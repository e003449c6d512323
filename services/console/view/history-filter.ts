import { EVENT_KINDS, TALK_KINDS } from './events.js';

export interface HistoryFilter {
  userId?: string;
  groupId?: string;
  relayId?: string;
  kind?: string;
  /** Part of a message. */
  text?: string;
  /** In the browser's time zone, as a `datetime-local` input gives it. */
  since?: string;
  until?: string;
  urgentOnly?: boolean;
  withTalk?: boolean;
  /** The timeline of one call or alarm. */
  callId?: string;
  alarmId?: string;
}

export function queryOf(filter: HistoryFilter): URLSearchParams {
  const instant = (local = ''): string => new Date(local).toJSON() ?? '';
  const parameters = {
    newestFirst: true,
    userIds: filter.userId?.trim(),
    groupIds: filter.groupId,
    groupsOnly: Boolean(filter.groupId),
    relayIds: filter.relayId,
    text: filter.text?.trim(),
    since: instant(filter.since),
    until: instant(filter.until),
    urgentOnly: filter.urgentOnly,
    callIds: filter.callId,
    alarmIds: filter.alarmId,
  };
  return new URLSearchParams([
    ...Object.entries(parameters).flatMap(([name, value]) => (value ? [[name, `${value}`]] : [])),
    ...kindsOf(filter).map((kind) => ['kinds', kind]),
  ]);
}

/** A call's timeline has its talk unless told otherwise, and the rest of history has none. */
export function showsTalk({ withTalk, callId }: HistoryFilter): boolean {
  return withTalk ?? Boolean(callId);
}

/** One line is enough for a burst: its end, which has the recording. */
function kindsOf(filter: HistoryFilter): string[] {
  if (filter.kind) return [filter.kind];
  const others = EVENT_KINDS.map(({ kind }) => kind).filter((kind) => !TALK_KINDS.includes(kind));
  return showsTalk(filter) ? [...others, 'talkEnded'] : others;
}
