import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { type Client, refusalOf } from '../../api/client.js';
import type { Event } from '../../api/json.js';
import { IconButton } from '../../parts/icon-button.js';
import { Named } from '../../parts/named.js';
import { Panel } from '../../parts/panel.js';
import { Urgency } from '../../parts/urgency.js';
import { useCell } from '../../state/cell.js';
import { useDesk } from '../../state/desk.js';
import { callIdOf, describeEvent } from '../../view/events.js';
import { called, dayAndTime, millisOf, sentence } from '../../view/format.js';
import { type HistoryFilter, queryOf } from '../../view/history-filter.js';
import { useGroupNames } from '../use-group-names.js';
import { FilterForm } from './filter-form.js';
import { useHistory } from './use-history.js';

export function History(): JSX.Element {
  const { client, historyFilter, showHistory } = useDesk();
  const filter = useCell(historyFilter);
  const [turned, turn] = useState({ filter, after: '' });
  const after = turned.filter === filter ? turned.after : '';
  const { events, older, loading, problem } = useHistory(filter, after);
  const [exportProblem, setExportProblem] = useState('');
  const groupNames = useGroupNames();
  const timelineOf = (filter.callId && 'call') || (filter.alarmId && 'alarm');

  const onExport = (): void => {
    setExportProblem('');
    saveCsv(client, filter).catch((error) => setExportProblem(sentence(`No export: ${refusalOf(error).message}`)));
  };
  const tools = (
    <>
      <span class="count">Newest first</span>
      <button type="button" onClick={() => showHistory({ ...filter })}>
        {after ? 'Newest' : 'Refresh'}
      </button>
      <button type="button" aria-disabled={!older} onClick={() => older && turn({ filter, after: older })}>
        Older
      </button>
      <button type="button" onClick={onExport}>
        Export CSV
      </button>
    </>
  );
  return (
    <Panel id="history" title={timelineOf ? `Timeline of one ${timelineOf}` : 'History'} tools={tools}>
      <FilterForm filter={filter} onChange={showHistory} />
      {(problem || exportProblem) && (
        <p class="problem" role="alert">
          {problem || exportProblem}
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
              <span class="unseen">Timeline</span>
            </th>
          </tr>
        </thead>
        <tbody>
          {events.map((event) => (
            <Row key={event.cursor} event={event} groupName={groupNames.get(event.groupId) ?? ''} />
          ))}
        </tbody>
      </table>
      {events.length === 0 && !problem && <p class="empty">{loading ? 'Searching…' : 'No event matches.'}</p>}
    </Panel>
  );
}

function Row({ event, groupName }: { event: Event; groupName: string }): JSX.Element {
  const { showHistory } = useDesk();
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
      <td class="line">{event.userId && <Named name={event.userName} id={event.userId} />}</td>
      <td class="line">
        {event.groupId && `${called(groupName, event.groupId)} · `}
        {event.relayId}
      </td>
      <td>{timeline && <IconButton icon="history" label="Timeline" onClick={() => showHistory(timeline)} />}</td>
    </tr>
  );
}

/** A link cannot carry the token, so the file is fetched first. Its name holds nothing that a radio chose. */
async function saveCsv(client: Client, filter: HistoryFilter): Promise<void> {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(await (await client.open('v1/events.csv', queryOf(filter))).blob());
  link.download = `events-${new Date(client.now()).toISOString().replace(/[-:]|\.\d+/g, '')}.csv`;
  link.click();
  URL.revokeObjectURL(link.href);
}
