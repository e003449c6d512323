/** What the host of a relay's station needs for a bridged group: what to tell the other scenes, and when to act. */

import type { Alert } from '../../calls/alert/alert.js';
import type { Broadcast } from '../../calls/broadcast/state.js';
import { UNKNOWN_ORGANIZATION } from '../../calls/settings.js';
import type { Transition } from '../../calls/station.js';
import type { RelayStates, RelayStation } from '../station.js';
import { currentCall } from '../watch/watched-call.js';
import { raisingShown } from './attribution.js';
import { EMPTY_LEDGER, Origins } from './ledger.js';
import { type BridgeAction, keyOfCall, SCENE_LIMITS, type Scene, type SceneAlert } from './scene.js';

export function sceneOf(
  station: RelayStation,
  groupId: string,
  { relayId, addresses }: Pick<Scene, 'relayId' | 'addresses'>,
): Scene {
  const watch = station.stateOf('group', groupId);
  const ledger = watch.bridge ?? EMPTY_LEDGER;
  const current = currentCall(watch);
  // The radios may have dropped an overdue priority, and a mirror would give it a whole new life.
  const overdue = current?.notes.priorityOverdue && raisingShown(current, new Origins(relayId, ledger, []));
  const priorities = ledger.standing
    .filter((each) => each.relayId === relayId && !each.supersededBy && !(overdue && each.id === overdue.id))
    .map(({ id, userId, callType }) => ({ id, relayId, userId, callType }));

  const own = station.stateOf('ownAlert', groupId);
  const users = station.instances('heardAlert').filter((each) => each.groupId === groupId);
  const heard = users.flatMap(({ state }) => (state.name === 'listed' ? state.alert : []));
  const alerts = [...(own.name === 'E2' ? [own.alert] : []), ...heard].slice(0, SCENE_LIMITS.alerts);
  const repeating = users.filter(({ state }) => state.repeat?.name === 'repeating').map(({ subject }) => subject);
  return {
    relayId,
    addresses,
    callKey: current ? keyOfCall(current.call) : '',
    repeating: repeating.slice(0, SCENE_LIMITS.alerts),
    caller: current && (watch.attended || !ledger.mirroredCall) ? current.call.originatorId : '',
    priorities,
    alerts: alerts.map((alert) => sceneAlertOf(relayId, alert)),
    broadcasts: broadcastsOn(station, groupId)
      .slice(0, SCENE_LIMITS.broadcasts)
      .map(({ callId, originatorId, mirrors }) => ({ callId, userId: originatorId, mirrored: mirrors !== undefined })),
    aliases: ledger.aliases,
    ended: ledger.ended,
    cancelled: ledger.cancelled,
  };
}

/** To be carried out whenever another scene changes, and every second besides. */
export function actionsToMatch(station: RelayStation, groupId: string, elsewhere: readonly Scene[]): BridgeAction[] {
  const involved = station
    .instances('heardAlert')
    .filter(({ state, ...machine }) => machine.groupId === groupId && (state.repeat || state.mirroredAt));
  const userIds = new Set([
    ...involved.map(({ subject }) => subject),
    ...elsewhere.flatMap(({ alerts, repeating }) => [...alerts.map(({ userId }) => userId), ...repeating]),
  ]);
  const broadcasts = [
    ...broadcastsOn(station, groupId).filter(({ mirrors }) => mirrors),
    ...elsewhere.flatMap((scene) => scene.broadcasts),
  ];
  return [
    { type: 'mirrorCall' },
    ...Array.from(userIds, (userId) => ({ type: 'mirrorAlert', userId }) as const),
    ...broadcasts.map(({ callId }) => ({ type: 'mirrorBroadcast', callId }) as const),
  ];
}

/** An alert's machine ends with its cancel, so the group's is told to remember that. */
export function actionsAfter({ effects }: Transition<RelayStates>, relayId: string): BridgeAction[] {
  return effects.flatMap((effect) =>
    effect.type === 'event' && effect.event.type === 'alertCancelled'
      ? { type: 'mirrorCall', cancelled: sceneAlertOf(relayId, effect.event.alert).id }
      : [],
  );
}

function broadcastsOn(station: RelayStation, groupId: string): Broadcast[] {
  const machines = station.instances('broadcast').filter((each) => each.groupId === groupId);
  return machines.flatMap(({ state }) => (state.name === 'B1' ? [] : state.broadcast));
}

/** An alert is repeated in the group's own service, which needs an organization even if MCData gave none. */
function sceneAlertOf(relayId: string, alert: Alert): SceneAlert {
  const { userId, locationHex, raisedAt } = alert;
  const organization = alert.organization || UNKNOWN_ORGANIZATION;
  return { id: JSON.stringify([relayId, userId, raisedAt]), userId, organization, ...(locationHex && { locationHex }) };
}
