import type { JSX } from 'preact';
import type { Command } from '../api/json.js';
import { Action } from '../parts/action.js';
import type { CommandRunner } from '../parts/use-command.js';
import { useConsole } from '../state/console-state.js';
import type { Site, Tile } from '../view/group-tiles.js';
import { aboutPriority } from '../view/questions.js';

interface Props {
  tile: Tile;
  site: Site;
  runner: CommandRunner;
}

/** Three buttons that keep their places: the call, the broadcast and the priority. */
export function GroupActions({ tile, site, runner: { run, busy } }: Props): JSX.Element {
  const { ask } = useConsole();
  const { groupId } = tile;
  const { relay, call, broadcasts } = site;
  const ownBroadcast = broadcasts.find(({ startedBy }) => startedBy === relay.userId);
  const action = (label: string, command: Command): JSX.Element => (
    <Action unavailable={busy} onPress={() => run({ relayId: relay.id, command })}>
      {label}
    </Action>
  );
  const inCall =
    call?.participation === 'PARTICIPATION_JOINED'
      ? action('Leave', { leaveCall: { groupId } })
      : action('Join', { joinCall: { groupId } });

  return (
    <div class="actions">
      {call ? inCall : action('Start', { startCall: { groupId, callType: 'CALL_TYPE_BASIC' } })}
      {ownBroadcast
        ? action('End broadcast', { endBroadcast: { groupId, callId: ownBroadcast.id } })
        : action('Broadcast', { startBroadcast: { groupId } })}
      <Action onPress={() => ask(aboutPriority(tile, site))}>{call?.priority ? 'End…' : 'Raise…'}</Action>
    </div>
  );
}
