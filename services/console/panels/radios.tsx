import type { JSX } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { Action } from '../parts/action.js';
import { Badge } from '../parts/badge.js';
import { Elapsed } from '../parts/elapsed.js';
import { IconButton } from '../parts/icon-button.js';
import { Named } from '../parts/named.js';
import { Panel } from '../parts/panel.js';
import { useHeldOrder } from '../parts/use-held-order.js';
import { useConsole } from '../state/console-state.js';
import { ago, called, matches } from '../view/format.js';
import { statusInWords } from '../view/messages.js';
import { aboutCalling } from '../view/questions.js';
import { type RadioRow, radioRows } from '../view/radio-rows.js';

const MAX_ROWS = 100;

export function Radios(): JSX.Element {
  const { picture, now } = useConsole();
  const [search, setSearch] = useState('');
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => input.current?.focus(), []);
  const groupNames = picture.groupNames.value;
  // Thousands of radios change many times a second, and are sorted only at each tick of the clock.
  const radios = useMemo(() => picture.radios.peek(), [now.value]);
  const rows = useMemo(() => radioRows(radios), [radios]);
  const found = rows.filter(({ radio, relayIds }) => matches(search, [radio.userName, radio.userId, ...relayIds]));
  const { slots, watch } = useHeldOrder(found.slice(0, MAX_ROWS));

  const tools = (
    <>
      <span class="count">{rows.length} known</span>
      <input
        ref={input}
        type="search"
        aria-label="Find a radio or site"
        placeholder="Find a radio or site"
        onInput={(e) => setSearch(e.currentTarget.value)}
      />
    </>
  );
  return (
    <Panel id="radios" title="Radios" tools={tools} watch={watch}>
      <table>
        <thead>
          <tr>
            <th>Radio</th>
            <th>Last heard</th>
            <th>Status</th>
            <th>Site</th>
            <th>Group</th>
            <th>
              <span class="unseen">Actions</span>
            </th>
          </tr>
        </thead>
        <tbody>
          {slots.map(({ item, gone }) => (
            <Row key={item.key} row={item} gone={gone} groupName={groupNames.get(item.radio.lastGroupId) ?? ''} />
          ))}
        </tbody>
      </table>
      {slots.length === 0 && <p class="empty">{rows.length > 0 ? 'No radio matches.' : 'No radio has been heard.'}</p>}
      {found.length > MAX_ROWS && <p class="more">{found.length - MAX_ROWS} more. Search to find them.</p>}
    </Panel>
  );
}

function Row({ row, gone, groupName }: { row: RadioRow; gone: boolean; groupName: string }): JSX.Element {
  const { ask, showHistory, showMessages } = useConsole();
  const { radio, relayIds, reachable } = row;
  return (
    <tr inert={gone}>
      <td class="one-line">
        <Named name={radio.userName} id={radio.userId} />
      </td>
      <td>{radio.lastHeardAt ? <Elapsed since={radio.lastHeardAt} format={ago} /> : 'Never'}</td>
      <td class="one-line" title={radio.status && statusInWords(radio.status)}>
        {radio.status && (
          <>
            {radio.status.raisesAlarm ? (
              <Badge tone="emergency" words={statusInWords(radio.status)} />
            ) : (
              statusInWords(radio.status)
            )}{' '}
            <span class="id">
              <Elapsed since={radio.statusAt} format={ago} />
            </span>
          </>
        )}
      </td>
      <td class="one-line" title={relayIds.join(', ')}>
        {!reachable && <Badge tone="warning" words={radio.stale ? 'Offline' : 'No address'} />} {radio.relayId}
        {relayIds.length > 1 && ` +${relayIds.length - 1}`}
      </td>
      <td class="one-line">{called(groupName, radio.lastGroupId)}</td>
      <td>
        <div class="actions">
          <IconButton icon="history" label="History" onClick={() => showHistory({ userId: radio.userId })} />
          <IconButton
            icon="message"
            label="Messages"
            onClick={() => showMessages({ groupId: '', userId: radio.userId, name: radio.userName })}
          />
          <Action onPress={() => ask(aboutCalling(radio.userName, radio.userId))}>Call…</Action>
        </div>
      </td>
    </tr>
  );
}
