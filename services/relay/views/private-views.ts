/** A private call as the control room sees it. */
import { PrivateCall, type PrivateCall_State } from '../../../libs/api/monp/gateway/v1/picture.js';
import { type PrivateCall as CallData, isProtected, isRinging, type Live } from '../../../libs/calls/private/state.js';
import { opaqueId, SERVICES } from './views.js';

/** What the control room is told of a call, and its machine has no need to keep. */
export interface History {
  connectedAt?: number;
  wasEmergency?: boolean;
}

export function privateCallId(relayId: string, { peer, callId, direction, startedAt }: CallData): string {
  return opaqueId(relayId, peer.userId, callId, direction, startedAt);
}

export function emergencyId(relayId: string, call: CallData): string {
  const { emergency } = call;
  return emergency ? opaqueId(privateCallId(relayId, call), emergency.raisedBy, emergency.raisedAt) : '';
}

export function progressOf(state: Live): PrivateCall_State {
  if (state.name === 'P3') return 'STATE_RELEASING';
  if (state.name === 'P4') return 'STATE_CONNECTED';
  return (state.name === 'P2' ? state.ringing : isRinging(state)) ? 'STATE_RINGING' : 'STATE_CONNECTING';
}

export function privateCallView(
  relayId: string,
  call: CallData,
  state: PrivateCall_State,
  { connectedAt }: History = {},
): PrivateCall {
  const { peer, emergency } = call;
  return PrivateCall.create({
    id: privateCallId(relayId, call),
    relayId,
    userId: peer.userId,
    direction: call.direction === 'incoming' ? 'DIRECTION_INCOMING' : 'DIRECTION_OUTGOING',
    state,
    emergency: emergency !== undefined,
    emergencyId: emergencyId(relayId, call),
    emergencyRaisedBy: emergency?.raisedBy,
    emergencyOverdue: emergency?.overdue,
    location: Buffer.from(emergency?.locationHex ?? '', 'hex'),
    requestedAt: new Date(call.startedAt),
    connectedAt: connectedAt === undefined ? undefined : new Date(connectedAt),
    manual: call.commencement === 'MANUAL',
    service: SERVICES[peer.service],
    airCallId: call.callId,
    protected: isProtected(call),
  });
}
