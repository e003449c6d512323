/** Between a scene and the message that carries it. */
import type { BridgedScene, Raising as RaisingMessage } from '../../../libs/api/monp/gateway/v1/bridge.js';
import { type Raising, SCENE_LIMITS, type Scene } from '../../../libs/calls/bridge/scene.js';
import { CALL_TYPES } from '../engine/views.js';
import { LIMITS } from '../limits.js';

export function messageOf(groupId: string, scene: Scene, voice: Pick<BridgedScene, 'callId' | 'ssrc'>): BridgedScene {
  const raising = (each: Raising): RaisingMessage => ({ ...each, callType: CALL_TYPES[each.callType] });
  return {
    ...scene,
    ...voice,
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
