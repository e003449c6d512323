/** This user's own emergency alert: TS 24.379 clause 12.2.3. There is one machine for each group. */
import type { GroupEmergencyAlertSignal } from '../../monp/messages.js';
import type { Expired, Received } from '../input.js';
import type { Context, Machine, Outcome } from '../machine.js';
import { Step } from '../step.js';
import type { Alert } from './alert.js';
import { sendAlertSignal } from './heard-alert.js';

/** E1: not in emergency state. E2: emergency state. */
export type OwnAlertState = { name: 'E1' } | { name: 'E2'; alert: Alert };

export type AlertAction = { type: 'raiseAlert'; locationHex?: string; inMcdata?: boolean } | { type: 'cancelAlert' };

export type OwnAlertInput = AlertAction | Received<GroupEmergencyAlertSignal> | Expired;

const NOT_IN_EMERGENCY: OwnAlertState = { name: 'E1' };

export const ownAlert: Machine<OwnAlertState, OwnAlertInput> = {
  idle: NOT_IN_EMERGENCY,
  step(state: OwnAlertState, input: OwnAlertInput, context: Context): Outcome<OwnAlertState> {
    const step = new Step(context);
    return step.finish(state.name === 'E1' ? inE1(input, step) : inE2(state, input, step));
  },
};

function inE1(input: OwnAlertInput, step: Step): OwnAlertState {
  if (input.type === 'cancelAlert') return step.refuse(NOT_IN_EMERGENCY, 'there is no alert to cancel');
  if (input.type !== 'raiseAlert') return NOT_IN_EMERGENCY;
  step.per('12.2.3.1');
  if (step.lacks('emergencyAlert', 'groupEmergencyAlert')) return NOT_IN_EMERGENCY;
  const { userId, organization, profile } = step.settings;
  const { locationHex, inMcdata } = input;
  if (inMcdata && profile !== 'standard')
    return step.refuse(NOT_IN_EMERGENCY, `${profile} has no MCData`, 'unsupported');
  const times = { raisedAt: step.now, lastHeardAt: step.now };
  const alert: Alert = { userId, organization, locationHex, ...times, ...(inMcdata && { inMcdata: 'only' }) };
  sendAlert(alert, step);
  step.report({ type: 'alertRaised', alert });
  return { name: 'E2', alert };
}

function inE2(state: OwnAlertState & { name: 'E2' }, input: OwnAlertInput, step: Step): OwnAlertState {
  const { alert } = state;
  switch (input.type) {
    case 'raiseAlert':
      return step.refuse(state, 'the alert is already raised');
    case 'expired':
      sendAlert(alert, step.per('12.2.3.2'));
      return state;
    case 'received': // An acknowledgement does not stop the repeats: others may yet come into range.
      step.report({ type: 'alertAcknowledged', userId: input.message.sendingUserId });
      return state;
    case 'cancelAlert':
      step.per('12.2.3.5');
      if (step.lacks('cancelAlert')) return state;
      sendAlertSignal('GROUP_EMERGENCY_ALERT_CANCEL', alert, step, alert.inMcdata && true);
      step.stop('TFE2');
      step.report({ type: 'alertCancelled', alert, userId: alert.userId });
      return NOT_IN_EMERGENCY;
  }
}

export function sendAlert(
  { userId, organization, locationHex, inMcdata }: Omit<Alert, 'raisedAt' | 'lastHeardAt'>,
  step: Step,
): void {
  const alert = { groupId: step.settings.groupId, originatingUserId: userId, organizationName: organization };
  const location = locationHex && { userLocationHex: locationHex };
  step.send({ type: 'GROUP_EMERGENCY_ALERT', ...alert, ...location }, 'alert', inMcdata && true);
  step.start('TFE2');
}
