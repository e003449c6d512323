/** Calls for help that no machine may take. Whatever is wrong with one, it has a record if its user can be read. */

import type { Fragment } from '../../../libs/monp/salvage.js';
import { SILENCE_MS } from '../../../libs/site/emergencies/emergencies.js';
import { cut, ended, isLive, type Subject } from '../../../libs/site/emergencies/record.js';
import { LIMITS } from '../limits.js';
import { opaqueId } from '../views/views.js';
import type { AirDescription, AirEmergencies } from './description.js';
import { ALARM_KINDS } from './description.js';

/** Who calls for help in a message, and how. Undefined if nobody does, or if no user can be read. */
export function callerOf(fragment: Fragment): Subject | undefined {
  const { type, callType, groupId = '', originatingUserId } = fragment;
  const named = (alarmKind: Subject['alarmKind'], userId: string | undefined): Subject | undefined =>
    userId === undefined ? undefined : { alarmKind, groupId: cut(groupId), userId: cut(userId) };
  if (type === 'GROUP_EMERGENCY_ALERT') return named('KIND_ALERT', originatingUserId);
  const isPeril = callType === 'IMMINENT_PERIL_GROUP_CALL';
  if (!isPeril && callType !== 'EMERGENCY_GROUP_CALL' && callType !== 'EMERGENCY_PRIVATE_CALL') return undefined;
  if (type === 'PRIVATE_CALL_SETUP_REQUEST') return named('KIND_PRIVATE_EMERGENCY', fragment.callerId);
  if (type !== 'GROUP_CALL_ANNOUNCEMENT') return undefined;
  const alarmKind = ALARM_KINDS[isPeril ? callType : 'EMERGENCY_GROUP_CALL'];
  return named(alarmKind, fragment.lastUserToChangeCallType ?? originatingUserId);
}

export interface OddCall {
  subject: Subject;
  fragment: Fragment;
  oddity: string;
  unservedGroup: boolean;
  source: string;
}

/** The ID of its record. A repeat has the same one. */
export function idOf(emergencies: AirEmergencies, { subject, fragment }: OddCall, now: number): string {
  const { alarmKind, groupId, userId } = subject;
  if (alarmKind !== 'KIND_ALERT') {
    return opaqueId('odd', alarmKind, groupId, userId, fragment.callId ?? 0, fragment.lastCallTypeChangeTime ?? 0);
  }
  return emergencies.unendedOf(subject).find(({ oddity }) => oddity)?.id ?? opaqueId('odd', groupId, userId, now);
}

export function isNews(emergencies: AirEmergencies, id: string, { subject }: OddCall): boolean {
  const record = emergencies.get(id);
  return subject.alarmKind === 'KIND_PRIVATE_EMERGENCY' ? !record : !isLive(record);
}

/** `alertLifetimeMs` is TFE1. */
export function hearOdd(emergencies: AirEmergencies, id: string, call: OddCall, alertLifetimeMs: number): void {
  const { subject, fragment, oddity, unservedGroup, source } = call;
  const { organizationName, userLocationHex = '', callId: airCallId } = fragment;
  const description: AirDescription = {
    id,
    ...subject,
    organization: organizationName && cut(organizationName, LIMITS.organizationLength),
    locationHex:
      userLocationHex !== '' && userLocationHex.length <= 2 * LIMITS.locationBytes ? userLocationHex : undefined,
    airCallId,
    oddity,
    unservedGroup,
  };
  if (subject.alarmKind !== 'KIND_PRIVATE_EMERGENCY') {
    emergencies.hear(description, source, subject.alarmKind === 'KIND_ALERT' ? alertLifetimeMs : SILENCE_MS);
  } else if (!emergencies.get(id)) {
    // A request that gets no answer is given up in a moment.
    emergencies.raise(description, source);
    emergencies.end(id, ended('unreadable'));
  }
}
