import type { JSX } from 'preact';
import type { Event } from '../api/json.js';
import { Panel } from '../parts/panel.js';
import { Urgency } from '../parts/urgency.js';
import { useConsole } from '../state/console-state.js';
import { describeEvent } from '../view/events.js';
import { called, clockTime, millisOf } from '../view/format.js';

/** The latest events, live. */
export function Activity(): JSX.Element {
  const { connection, picture } = useConsole();
  // What a command did is an event of its own.
  const events = connection.recent.value.filter(({ commandHandled }) => !commandHandled || commandHandled.refusal);
  const groupNames = picture.groupNames.value;
  return (
    <Panel id="activity" title="Activity">
      {connection.missedEvents.value && (
        <p class="problem">Some events left the log while this page was cut off. The panels are up to date.</p>
      )}
      <ul>
        {events.map((event) => (
          <ActivityRow key={event.cursor} event={event} groupName={groupNames.get(event.groupId) ?? ''} />
        ))}
      </ul>
      {events.length === 0 && <p class="empty">Nothing has happened yet.</p>}
    </Panel>
  );
}

function ActivityRow({ event, groupName }: { event: Event; groupName: string }): JSX.Element {
  const { userId, userName, groupId, relayId, occurredAt } = event;
  const { label, detail } = describeEvent(event);
  const about = [userId && called(userName, userId), groupId ? called(groupName, groupId) : relayId, detail]
    .filter(Boolean)
    .join(' · ');
  return (
    <li>
      <p class="row">
        <Urgency of={event} />
        <b class="one-line">{label}</b>
        <time class="end" dateTime={occurredAt}>
          {clockTime(millisOf(occurredAt))}
        </time>
      </p>
      <p class="one-line" title={about}>
        {about}
      </p>
    </li>
  );
}
