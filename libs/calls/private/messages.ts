/** Between the stored values of a private call and the messages that carry them. */
import type {
  CommencementMode,
  PrivateCallIds,
  PrivateCallMessage,
  PrivateCallSetupRequest,
  PrivateCallSignal,
  Profile,
  RejectReason,
} from '../../monp/messages.js';
import { answerSdp, buildSdp, type SpeechSession } from '../../monp/sdp.js';
import { allows } from '../authorisation.js';
import { sessionOf } from '../settings.js';
import type { PrivateStep } from './policy.js';
import { type Arrival, type Emergency, isProtected, type PrivateCall, type RejectCause } from './state.js';

// biome-ignore format: a table
const REASONS: Record<RejectCause, Record<Profile, RejectReason>> = {
  rejected:        { standard: 'REJECT',                       'rel13-draft': 'REJECT' },    // 11.2.2.4.4.7
  noAnswer:        { standard: 'FAILED',                       'rel13-draft': 'NO_ANSWER' }, // 11.2.2.4.4.2
  mediaFailure:    { standard: 'MEDIA_FAILURE',                'rel13-draft': 'REJECT' },    // 11.2.2.4.3.1
  securityFailure: { standard: 'E2E_SECURITY_CONTEXT_FAILURE', 'rel13-draft': 'REJECT' },    // 11.2.2.4.3.2
  busy:            { standard: 'BUSY',                         'rel13-draft': 'BUSY' },      // 11.2.2.4.4.9 of the draft
  noUplink:        { standard: 'FAILED',                       'rel13-draft': 'REJECT' },
};

/** Only the draft has the Use floor control indication. */
export function indicatesFloorControl(profile: Profile): boolean {
  return profile === 'rel13-draft';
}

/** The group's emergency type has no place in a request, but whoever sends it is in trouble all the same. */
export function isEmergencyRequest({ callType }: PrivateCallSetupRequest): boolean {
  return callType === 'EMERGENCY_PRIVATE_CALL' || callType === 'EMERGENCY_GROUP_CALL';
}

export function emergencyOf(request: PrivateCallSetupRequest, now: number): Emergency | undefined {
  if (!isEmergencyRequest(request)) return undefined;
  return { raisedBy: request.callerId, raisedAt: now, locationHex: request.userLocationHex };
}

/** 11.2.2.4.3.2, 11.2.3.4.3 */
export function readRequest(arrival: Arrival<PrivateCallSetupRequest>, step: PrivateStep): PrivateCall {
  const { message: request, peer, keying } = arrival;
  const { profile, useFloorControl } = step.settings;
  return {
    direction: 'incoming',
    ...idsOf(request),
    peer,
    commencement: request.commencementMode,
    startedAt: step.now,
    useFloorControl: !indicatesFloorControl(profile) || (request.useFloorControl === true && useFloorControl),
    emergency: emergencyOf(request, step.now),
    ...keying,
  };
}

/** An upgrade has no `mikey`: the call keeps its key. */
export function sendRequest(
  call: PrivateCall,
  commencementMode: CommencementMode,
  locationHex: string | undefined,
  step: PrivateStep,
  mikey?: string,
): void {
  const request: PrivateCallSetupRequest = {
    type: 'PRIVATE_CALL_SETUP_REQUEST',
    ...idsOf(call),
    commencementMode,
    callType: call.emergency ? 'EMERGENCY_PRIVATE_CALL' : 'PRIVATE_CALL',
    ...indicationOf(call, step),
    sdp: buildSdp({ ...ownSession(call, step), mikey }),
    ...(locationHex && { userLocationHex: locationHex }),
  };
  send(call, request, step);
}

/** A reply bears the IDs of what it answers: when upgrades cross, those are not the stored ones. */
export function sendAccept(call: PrivateCall, offer: string, step: PrivateStep, ids: PrivateCallIds = call): void {
  const session = ownSession(call, step);
  const sdp = answerSdp(offer, session) ?? buildSdp(session);
  send(call, { type: 'PRIVATE_CALL_ACCEPT', ...idsOf(ids), ...indicationOf(call, step), sdp }, step);
}

export function reasonFor(cause: RejectCause, { settings }: PrivateStep): RejectReason {
  const hidden = settings.profile === 'standard' && settings.hideRejectReason && allows(settings, 'failRestrict');
  return hidden ? 'FAILED' : REASONS[cause][settings.profile];
}

export function sendReject(
  call: PrivateCall,
  reason: RejectReason,
  step: PrivateStep,
  ids: PrivateCallIds = call,
): void {
  send(call, { type: 'PRIVATE_CALL_REJECT', ...idsOf(ids), reason }, step);
}

export function sendSignal(
  call: PrivateCall,
  type: PrivateCallSignal['type'],
  step: PrivateStep,
  ids: PrivateCallIds = call,
): void {
  send(call, { type, ...idsOf(ids) }, step);
}

/** 11.2.3.4.6.1: the packet priority of an emergency lasts until its cancel is acknowledged. */
function send(call: PrivateCall, message: PrivateCallMessage, step: PrivateStep): void {
  const urgent = call.emergency !== undefined || message.type === 'PRIVATE_EMERGENCY_CALL_CANCEL';
  step.sendTo(call.peer.address, message, urgent ? 'emergencyPrivate' : 'private');
}

function idsOf({ callId, callerId, calleeId }: PrivateCallIds): PrivateCallIds {
  return { callId, callerId, calleeId };
}

function indicationOf({ useFloorControl }: PrivateCall, step: PrivateStep): { useFloorControl?: boolean } {
  return indicatesFloorControl(step.settings.profile) ? { useFloorControl } : {};
}

/** 11.2.1.1.2 */
function ownSession(call: PrivateCall, { settings }: PrivateStep): SpeechSession {
  return { ...sessionOf(settings, settings.address, call.callId), isProtected: isProtected(call) };
}
