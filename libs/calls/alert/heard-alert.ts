/** Another user's emergency alert: TS 24.379 clause 12.2.3. Each entry of the clause's list is a machine of its own. */

import type { AlertMessage, GroupEmergencyAlert, GroupEmergencyAlertSignal } from '../../monp/messages.js';
import type { Expired, Received } from '../input.js';
import type { Context, Machine, Outcome } from '../machine.js';
import { Step } from '../step.js';
import type { Alert } from './alert.js';

/** Only a relay keeps an alert that has lapsed. */
export type HeardAlertState = { name: 'unlisted' } | { name: 'listed' | 'lapsed'; alert: Alert };

export type HeardAlertInput = Received<AlertMessage> | Expired;

export const UNLISTED: HeardAlertState = { name: 'unlisted' };

export const heardAlert: Machine<HeardAlertState, HeardAlertInput> = {
  idle: UNLISTED,
  step(state: HeardAlertState, input: HeardAlertInput, context: Context): Outcome<HeardAlertState> {
    const step = new Step(context);
    return step.finish(onHeardAlertInput(state, input, step));
  },
};

export function onHeardAlertInput(state: HeardAlertState, input: HeardAlertInput, step: Step): HeardAlertState {
  if (input.type === 'received' && input.message.type === 'GROUP_EMERGENCY_ALERT') {
    return onAlert(state, input.message, step);
  }
  if (state.name === 'unlisted') return state;
  if (input.type === 'expired') {
    step.per('12.2.3.7').report({ type: 'alertLapsed', alert: state.alert });
    return UNLISTED;
  }
  return input.message.type === 'GROUP_EMERGENCY_ALERT_CANCEL' ? onCancel(state.alert, input.message, step) : state;
}

function onAlert(state: HeardAlertState, message: GroupEmergencyAlert, step: Step): HeardAlertState {
  step.per(state.name === 'listed' ? '12.2.3.4' : '12.2.3.3');
  const known = state.name === 'unlisted' ? undefined : state.alert;
  const alert = {
    userId: message.originatingUserId,
    organization: message.organizationName,
    locationHex: message.userLocationHex ?? known?.locationHex,
    raisedAt: known?.raisedAt ?? step.now,
    lastHeardAt: step.now,
  };
  if (state.name !== 'listed') {
    sendAlertSignal('GROUP_EMERGENCY_ALERT_ACK', alert, step);
    step.report({ type: 'alertRaised', alert });
  }
  step.start('TFE1');
  return { name: 'listed', alert };
}

function onCancel(alert: Alert, message: GroupEmergencyAlertSignal, step: Step): HeardAlertState {
  step.per('12.2.3.6');
  sendAlertSignal('GROUP_EMERGENCY_ALERT_CANCEL_ACK', alert, step);
  step.stop('TFE1');
  step.report({ type: 'alertCancelled', alert, userId: message.sendingUserId });
  return UNLISTED;
}

export function sendAlertSignal(type: GroupEmergencyAlertSignal['type'], alert: Alert, step: Step): void {
  const { groupId, userId } = step.settings;
  step.send({ type, groupId, originatingUserId: alert.userId, sendingUserId: userId }, 'alert');
}
