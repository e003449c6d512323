/** Brings the emergency records up to date with one step of a machine. */

import type { Alert, Notice, PrivateCall } from '../../../libs/api/monp/gateway/v1/picture.js';
import { type EmergencyStatus, ended, endedByPerson, inWords, silent } from '../../../libs/site/emergencies/record.js';
import type { Report } from '../../../libs/site/events.js';
import type { AirDescription, AirEmergencies } from './description.js';
import { followEnding } from './endings.js';
import { followPriorities } from './priorities.js';
import type { ReportedStep } from './reported-step.js';

export function followStep(emergencies: AirEmergencies, step: ReportedStep): void {
  const { transition, heard, reports, entry, source } = step;
  if (transition.kind === 'group') followPriorities(emergencies, { ...step, transition });
  else {
    followReports(emergencies, reports, source);
    emergencies.hold(transition.key, describeEntry(entry), source);
  }
  // A bridging relay signs an END in the name of whoever ended its mirror, which need not be that user's own emergency.
  if (heard && !heard.sender.isRelay) followEnding(emergencies, heard.message);
}

/** For the events of alerts and private calls. */
export function followReports(emergencies: AirEmergencies, reports: Report[], source: string): void {
  for (const { kind, userId } of reports) {
    switch (kind?.$case) {
      case 'alertLapsed':
        emergencies.end(kind.value.id, silent(), kind.value.lastHeardAt?.getTime());
        break;
      case 'alertCancelled':
        // A radio's alert that lapsed under an earlier release has no record yet.
        if (!emergencies.get(kind.value.id)) emergencies.raise(describeAlert(kind.value), source);
        emergencies.end(kind.value.id, endedByPerson(userId, 'cancelled'));
        break;
      case 'privateCallRequested':
      case 'privateEmergencyRaised':
        if (kind.value.emergency) emergencies.raise(describePrivateCall(kind.value), source);
        break;
      case 'privateEmergencyRefused':
        if (kind.value.call) emergencies.raise(describePrivateCall(kind.value.call), source);
        emergencies.end(kind.value.call?.id ?? '', ended(inWords(kind.value.cause)));
        break;
      case 'privateEmergencyEnded':
      case 'privateCallEnded':
        emergencies.end(kind.value.call?.id ?? '', afterPrivateEnd(kind.value));
        break;
    }
  }
}

function afterPrivateEnd({ cause, endedBy }: { cause: string; endedBy: string }): EmergencyStatus {
  if (endedBy !== '') return endedByPerson(endedBy, cause === 'CAUSE_PERSON' ? 'downgraded' : inWords(cause));
  return cause === 'CAUSE_NO_RESPONSE' ? silent(inWords(cause)) : ended(inWords(cause));
}

function describeEntry(entry: Notice['entry']): AirDescription | undefined {
  if (entry?.$case === 'alert' && !entry.value.contactLost) return describeAlert(entry.value);
  return entry?.$case === 'privateCall' && entry.value.emergency ? describePrivateCall(entry.value) : undefined;
}

function describeAlert({ id, groupId, userId, organization, location, fromControlRoom }: Alert): AirDescription {
  const locationHex = location.toString('hex');
  return { id, alarmKind: 'KIND_ALERT', groupId, userId, organization, locationHex, fromControlRoom };
}

function describePrivateCall({ id, userId, location, emergencyRaisedBy }: PrivateCall): AirDescription {
  const details = { callId: id, locationHex: location.toString('hex'), fromControlRoom: emergencyRaisedBy !== userId };
  return { id, alarmKind: 'KIND_PRIVATE_EMERGENCY', groupId: '', userId, ...details };
}
