import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { apiErrorOf } from '../../api/client.js';
import type { Event } from '../../api/json.js';
import { IconButton } from '../../parts/icon-button.js';
import { Named } from '../../parts/named.js';
import { Panel } from '../../parts/panel.js';
import { Urgency } from '../../parts/urgency.js';
import { useConsole } from '../../state/console-state.js';
import { callIdOf, describeEvent } from '../../view/events.js';
import { called, dayAndTime, millisOf, sentence } from '../../view/format.js';
import { queryOf } from '../../view/history-filter.js';
import { FilterForm } from './filter-form.js';
import { Recording } from './recording.js';
import { saveFile, stampOf } from './save-file.js';
import { useHistory } from './use-history.js';

export function History(): JSX.Element {
  const { client, picture, historyFilter, showHistory } = useConsole();
  const filter = historyFilter.value;
  const [page, setPage] = useState({ filter, after: '' });
  const after = page.filter === filter ? page.after : '';
  const { events, older, loading, problem } = useHistory(filter, after);
  const [fileProblem, setFileProblem] = useState('');
  const groupNames = picture.groupNames.value;
  const timelineOf = (filter.callId && 'call') || (filter.alarmId && 'alarm');

  const onExport = (): void => {
    setFileProblem('');
    saveFile(client.open('v1/events.csv', queryOf(filter)), `events-${stampOf(client.now())}.csv`).catch((error) =>
      setFileProblem(sentence(`No export: ${apiErrorOf(error).message}`)),
    );
  };
  const tools = (
    <>
      <span class="count">Newest first</span>
      <button type="button" onClick={() => showHistory({ ...filter })}>
        {after ? 'Newest' : 'Refresh'}
      </button>
      <button type="button" aria-disabled={!older} onClick={() => older && setPage({ filter, after: older })}>
        Older
      </button>
      <button type="button" onClick={() => showHistory({ ...filter, kind: 'talkEnded' })}>
        Recordings
      </button>
      <button type="button" onClick={onExport}>
        Export CSV
      </button>
    </>
  );
  return (
    <Panel id="history" title={timelineOf ? `Timeline of one ${timelineOf}` : 'History'} tools={tools}>
      <FilterForm filter={filter} onChange={showHistory} />
      {(problem || fileProblem) && (
        <p class="problem" role="alert">
          {problem || fileProblem}
        </p>
      )}
      <table aria-busy={loading}>
        <thead>
          <tr>
            <th>Time</th>
            <th>Event</th>
            <th>Radio</th>
            <th>Group and relay</th>
            <th>
              <span class="unseen">Recording and timeline</span>
            </th>
          </tr>
        </thead>
        <tbody>
          {events.map((event) => (
            <Row
              key={event.cursor}
              event={event}
              groupName={groupNames.get(event.groupId) ?? ''}
              onProblem={setFileProblem}
            />
          ))}
        </tbody>
      </table>
      {events.length === 0 && !problem && <p class="empty">{loading ? 'Searching…' : 'No event matches.'}</p>}
    </Panel>
  );
}

interface RowProps {
  event: Event;
  groupName: string;
  onProblem(problem: string): void;
}

function Row({ event, groupName, onProblem }: RowProps): JSX.Element {
  const { showHistory } = useConsole();
  const { label, detail } = describeEvent(event);
  const callId = callIdOf(event);
  const timeline = callId ? { callId } : event.alarmIds[0] && { alarmId: event.alarmIds[0] };
  return (
    <tr>
      <td>
        <time dateTime={event.occurredAt}>{dayAndTime(millisOf(event.occurredAt))}</time>
      </td>
      <td>
        <Urgency of={event} /> <b>{label}</b> {detail}
      </td>
      <td class="one-line">{event.userId && <Named name={event.userName} id={event.userId} />}</td>
      <td class="one-line">
        {event.groupId && `${called(groupName, event.groupId)} · `}
        {event.relayId}
      </td>
      <td>
        {event.talkEnded && !event.talkEnded.mirrored && <Recording burst={event.talkEnded} onProblem={onProblem} />}
        {timeline && <IconButton icon="history" label="Timeline" onClick={() => showHistory(timeline)} />}
      </td>
    </tr>
  );
}
