import type { JSX } from 'preact';
import type { Relay } from '../api/json.js';
import { Badge } from '../parts/badge.js';
import { Elapsed } from '../parts/elapsed.js';
import { Panel } from '../parts/panel.js';
import { useConsole } from '../state/console-state.js';
import { sentence } from '../view/format.js';
import { clockInWords, relayState, worstFirst } from '../view/relay-state.js';

const MAX_ROWS = 200;

export function Relays(): JSX.Element {
  const { picture, connection } = useConsole();
  const relays = picture.relays.value;
  const clashes = connection.warnings.value.filter(({ kind }) => kind === 'KIND_RELAY_ID_CLASH');
  const clashOf = ({ id }: Relay): string | undefined =>
    clashes.find(({ relayId }) => relayId === id.split('~')[0])?.message;
  const online = relays.filter((relay) => relay.online).length;
  const count = (
    <span class="count">
      {online} of {relays.length} online
    </span>
  );
  return (
    <Panel id="relays" title="Relays" tools={count}>
      <ul>
        {worstFirst(relays)
          .slice(0, MAX_ROWS)
          .map((relay) => (
            <RelayRow key={relay.id} relay={relay} clash={clashOf(relay)} />
          ))}
      </ul>
      {relays.length === 0 && <p class="empty">No relay has connected yet.</p>}
      {relays.length > MAX_ROWS && <p class="more">{relays.length - MAX_ROWS} more.</p>}
    </Panel>
  );
}

function RelayRow({ relay, clash }: { relay: Relay; clash: string | undefined }): JSX.Element {
  const { id, online, since, health } = relay;
  return (
    <li data-stale={!online}>
      <p class="row">
        <b class="one-line">{id}</b>
        <span class="end">
          <Badge {...relayState(relay)} />
        </span>
      </p>
      <p>
        {online ? 'Linked' : 'Nothing heard'} for <Elapsed since={since} /> · backlog {health?.backlog ?? 0}
        {health?.degraded && ' · its Redis is slow or down'}
        {health?.clockOffsetSeconds ? ` · ${clockInWords(health.clockOffsetSeconds)}` : ''}
      </p>
      {clash && <p>{sentence(clash)}</p>}
    </li>
  );
}
