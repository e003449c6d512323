export interface HistoryFilter {
  userId?: string;
  groupId?: string;
  relayId?: string;
  kind?: string;
  /** In the browser's time zone, as a `datetime-local` input gives it. */
  since?: string;
  until?: string;
  urgentOnly?: boolean;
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
    kinds: filter.kind,
    since: instant(filter.since),
    until: instant(filter.until),
    urgentOnly: filter.urgentOnly,
    callIds: filter.callId,
    alarmIds: filter.alarmId,
  };
  return new URLSearchParams(
    Object.entries(parameters).flatMap(([name, value]) => (value ? [[name, `${value}`]] : [])),
  );
}
