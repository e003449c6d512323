import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Call } from '../api/json.js';
import { Action } from '../parts/action.js';
import { Badge } from '../parts/badge.js';
import { Elapsed } from '../parts/elapsed.js';
import { IconButton } from '../parts/icon-button.js';
import { Named } from '../parts/named.js';
import { Problem } from '../parts/problem.js';
import { Talker } from '../parts/talker.js';
import { useCommand } from '../parts/use-command.js';
import { useSelection } from '../parts/use-selection.js';
import { VoiceButtons } from '../parts/voice-buttons.js';
import { useConsole } from '../state/console-state.js';
import { aboutCallType, called, type Tone } from '../view/format.js';
import { broadcastsOf, type Site, type Tile } from '../view/group-tiles.js';
import { aboutAlerting } from '../view/questions.js';
import { whyUnheard } from '../view/unheard.js';
import { GroupActions } from './group-actions.js';

const PARTS: Partial<Record<Call['participation'], string>> = {
  PARTICIPATION_MONITORING: 'monitoring',
  PARTICIPATION_JOINED: 'joined',
  PARTICIPATION_LEFT: 'left',
};

export function GroupTile({ tile, gone }: { tile: Tile; gone: boolean }): JSX.Element {
  const app = useConsole();
  const runner = useCommand();
  const [chosen, choose] = useState('');
  const { groupId, name, call, sites } = tile;
  const site = sites.find(({ relay }) => relay.id === chosen) ?? sites[0];
  const broadcasts = broadcastsOf(tile);
  const shown = call ?? broadcasts[0];
  const offline = sites.every(({ relay }) => !relay.online);
  const state: { tone: Tone; words: string } = shown
    ? aboutCallType(shown.callType)
    : { tone: offline ? 'warning' : 'quiet', words: offline ? 'Relay offline' : 'No call' };
  const heardAt = sites.filter((each) => !shown || each.call || each.broadcasts.length > 0);
  const live = sites.flatMap((each) => [each.call, ...each.broadcasts]).filter((each) => each && !each.stale);
  const talking = live.find((each) => each?.talking);
  const unheard = whyUnheard(live);
  const target = { key: tile.key, name: called(name, groupId), relayId: site?.relay.id ?? '', groupId };
  const selection = useSelection(target);

  return (
    <article
      class={`card tile ${shown ? state.tone : 'quiet'}`}
      data-stale={offline}
      inert={gone}
      aria-label={target.name}
      {...selection}
    >
      <h3 class="one-line">
        <Named name={name} id={groupId} />
      </h3>
      <p class="row">
        <Badge {...state} />
        {shown && offline && <Badge tone="warning" words="Last known" />}
        {call?.overdue && !offline && <Badge tone="warning" words="Overdue" />}
        <span class="end">
          <Elapsed since={shown?.startedAt} />
        </span>
        {shown && <IconButton icon="history" label="Timeline" onClick={() => app.showHistory({ callId: shown.id })} />}
      </p>
      <p class="one-line">
        {unheard && <Badge tone="warning" words={unheard} />}
        {talking && <Talker of={talking} />}
        {shown && !talking && !unheard && (
          <By verb="Started" name={shown.startedByName} id={shown.startedBy} origin={shown.origin} />
        )}
      </p>
      <p class="one-line">{call && <Latest call={call} broadcast={broadcasts[0]} />}</p>
      <p class="row">
        <span class="one-line">{heardAt.map(siteInWords).join(', ')}</span>
        {sites.length > 1 && app.canAct && (
          <select
            class="end"
            aria-label="Site that acts"
            value={site?.relay.id}
            onChange={(e) => choose(e.currentTarget.value)}
          >
            {sites.map(({ relay }) => (
              <option key={relay.id} value={relay.id}>
                via {relay.id}
              </option>
            ))}
          </select>
        )}
      </p>
      <VoiceButtons target={target} live={shown !== undefined}>
        {site && <Action onPress={() => app.ask(aboutAlerting(tile, site))}>Alert…</Action>}
      </VoiceButtons>
      {site && <GroupActions tile={tile} site={site} runner={runner} />}
      <Problem of={runner} />
    </article>
  );
}

/** Who raised the call; else who broadcasts beside it; else who lowered it. */
function Latest({ call, broadcast }: { call: Call; broadcast: Call | undefined }): JSX.Element | null {
  const { priority, changedBy, changedByName } = call;
  if (priority)
    return <By verb="Raised" name={priority.raisedByName} id={priority.raisedBy} origin={priority.origin} />;
  if (broadcast)
    return <By verb="Broadcast" name={broadcast.startedByName} id={broadcast.startedBy} origin={broadcast.origin} />;
  const changed = changedBy !== call.startedBy || call.changedAt !== call.startedAt;
  return changed && changedBy ? <By verb="Changed" name={changedByName} id={changedBy} /> : null;
}

/** On air, what is mirrored from another scene bears the relay's own ID. Its origin says whose it is. */
function By({
  verb,
  name,
  id,
  origin,
}: {
  verb: string;
  name: string;
  id: string;
  origin?: Call['origin'];
}): JSX.Element {
  if (!origin) {
    return (
      <>
        {verb} by <Named name={name} id={id} />
      </>
    );
  }
  return (
    <>
      {verb} at {origin.relayId || 'another scene'}
      {origin.userId && (
        <>
          {' '}
          by <Named name={origin.userName} id={origin.userId} />
        </>
      )}
    </>
  );
}

function siteInWords({ relay, call }: Site): string {
  const part = relay.online ? call && (call.origin ? 'mirrored' : PARTS[call.participation]) : 'offline';
  return part ? `${relay.id} (${part})` : relay.id;
}
