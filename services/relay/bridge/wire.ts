/** Between a scene and the message that carries it. */
import type { BridgedScene, Raising as RaisingMessage } from '../../../libs/api/monp/gateway/v1/bridge.js';
import { type Raising, SCENE_LIMITS, type Scene } from '../../../libs/relaying/bridge/scene.js';
import { LIMITS } from '../limits.js';
import { CALL_TYPES } from '../views/views.js';

/** How to speak in one of the group's machines, and tell that speech from a radio's. */
export type VoiceOf = (kind: 'group' | 'broadcast', subject: string) => Pick<BridgedScene, 'callId' | 'ssrc'>;

export function messageOf(groupId: string, scene: Scene, voiceOf: VoiceOf): BridgedScene {
  const raising = (each: Raising): RaisingMessage => ({ ...each, callType: CALL_TYPES[each.callType] });
  return {
    ...scene,
    ...voiceOf('group', ''),
    broadcasts: scene.broadcasts.map(({ callId, ...whose }) => ({
      airCallId: callId,
      ...whose,
      ...voiceOf('broadcast', String(callId)),
    })),
    groupId,
    priorities: scene.priorities.map(raising),
    alerts: scene.alerts.map(({ locationHex = '', ...alert }) => ({
      ...alert,
      location: Buffer.from(locationHex, 'hex'),
    })),
    aliases: scene.aliases.map(({ id, of }) => ({ id, of: raising(of) })),
  };
}

/** Leaves out what could not go on air here. */
export function sceneIn(message: BridgedScene): Scene {
  const { relayId, addresses, callKey, repeating, caller, cancelled } = message;
  const alerts = message.alerts.filter(({ userId }) => isUserId(userId)).slice(0, SCENE_LIMITS.alerts);
  return {
    relayId,
    addresses,
    callKey,
    repeating,
    caller,
    cancelled,
    priorities: message.priorities.flatMap((each) => raisingIn({ ...each, relayId })),
    alerts: alerts.map(({ id, userId, organization, location }) => ({
      id,
      userId,
      organization: organization.slice(0, LIMITS.organizationLength),
      ...(location.length > 0 && location.length <= LIMITS.locationBytes && { locationHex: location.toString('hex') }),
    })),
    broadcasts: message.broadcasts
      .filter(({ airCallId, userId }) => airCallId < 65_536 && isUserId(userId))
      .slice(0, SCENE_LIMITS.broadcasts)
      .map(({ airCallId, userId, mirrored }) => ({ callId: airCallId, userId, mirrored })),
    aliases: message.aliases.flatMap(({ id, of }) => raisingIn(of).map((raising) => ({ id, of: raising }))),
    ended: message.ended.filter(({ by }) => isUserId(by)),
  };
}

function raisingIn(message: RaisingMessage | undefined): Raising[] {
  if (!message || !isUserId(message.userId)) return [];
  const { id, relayId, userId } = message;
  const types = ['EMERGENCY_GROUP_CALL', 'IMMINENT_PERIL_GROUP_CALL'] as const;
  return types
    .filter((callType) => CALL_TYPES[callType] === message.callType)
    .map((callType) => ({ id, relayId, userId, callType }));
}

function isUserId(text: string): boolean {
  return text !== '' && text.length <= LIMITS.idLength;
}
