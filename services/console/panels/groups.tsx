import { useComputed } from '@preact/signals';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Panel } from '../parts/panel.js';
import { useHeldOrder } from '../parts/use-held-order.js';
import { useConsole } from '../state/console-state.js';
import { matches } from '../view/format.js';
import { broadcastsOf, groupTiles, type Tile } from '../view/group-tiles.js';
import { GroupTile } from './group-tile.js';

const MAX_TILES = 300;

export function Groups(): JSX.Element {
  const { picture } = useConsole();

  const [search, setSearch] = useState('');
  const [activeOnly, setActiveOnly] = useState(false);
  const tiles = useComputed(() => groupTiles(picture.relays.value, picture.calls.value)).value;
  const found = tiles.filter(
    (tile) =>
      (!activeOnly || isActive(tile)) &&
      matches(search, [tile.name, tile.groupId, ...tile.sites.map(({ relay }) => relay.id)]),
  );
  const { slots, watch } = useHeldOrder(found.slice(0, MAX_TILES));

  const tools = (
    <>
      <span class="count">
        {tiles.filter(isActive).length} of {tiles.length} active
      </span>
      <label class="check">
        <input type="checkbox" checked={activeOnly} onChange={() => setActiveOnly(!activeOnly)} /> Active only
      </label>
      <input
        type="search"
        aria-label="Find a group or site"
        placeholder="Find a group or site"
        onInput={(e) => setSearch(e.currentTarget.value)}
      />
    </>
  );
  return (
    <Panel id="groups" title="Groups" tools={tools} watch={watch}>
      <div class="tiles">
        {slots.map(({ item, gone }) => (
          <GroupTile key={item.key} tile={item} gone={gone} />
        ))}
      </div>
      {slots.length === 0 && (
        <p class="empty">{tiles.length > 0 ? 'No group matches.' : 'Groups appear here once a relay has connected.'}</p>
      )}
      {found.length > MAX_TILES && <p class="more">{found.length - MAX_TILES} more. Search to find them.</p>}
    </Panel>
  );
}

function isActive(tile: Tile): boolean {
  return tile.call !== undefined || broadcastsOf(tile).length > 0;
}
