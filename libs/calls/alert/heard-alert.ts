/** Another user's emergency alert: TS 24.379 clause 12.2.3. Each entry of the clause's list is a machine of its own. */

import type { AlertMessage, GroupEmergencyAlert, GroupEmergencyAlertSignal } from '../../monp/messages.js';
import type { Expired, Received, Sender } from '../input.js';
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
    return onAlert(state, input.message, input.sender, step);
  }
  if (state.name === 'unlisted') return state;
  if (input.type === 'expired') {
    step.per('12.2.3.7').report({ type: 'alertLapsed', alert: state.alert });
    return UNLISTED;
  }
  const { message, sender } = input;
  return message.type === 'GROUP_EMERGENCY_ALERT_CANCEL' ? onCancel(state, message, sender, step) : state;
}

function onAlert(
  state: HeardAlertState,
  message: GroupEmergencyAlert,
  { inMcdata }: Sender,
  step: Step,
): HeardAlertState {
  step.per(state.name === 'listed' ? '12.2.3.4' : '12.2.3.3');
  const known = state.name === 'unlisted' ? undefined : state.alert;
  const listed = state.name === 'listed' ? state.alert : undefined;
  const isRepeat = listed !== undefined && isRaisedIn(listed, inMcdata);
  const services = isRepeat ? listed.inMcdata : listed ? 'also' : inMcdata && 'only';
  const alert: Alert = {
    userId: message.originatingUserId,
    organization: message.organizationName || (known?.organization ?? ''),
    locationHex: message.userLocationHex ?? known?.locationHex,
    raisedAt: known?.raisedAt ?? step.now,
    lastHeardAt: step.now,
    ...(services && { inMcdata: services }),
  };
  if (!isRepeat) sendAlertSignal('GROUP_EMERGENCY_ALERT_ACK', alert, step, inMcdata);
  if (!listed) step.report({ type: 'alertRaised', alert });
  step.start('TFE1');
  return { name: 'listed', alert };
}

/** An alert that is raised in two services lasts until it is cancelled in both. */
function onCancel(
  state: Extract<HeardAlertState, { alert: Alert }>,
  message: GroupEmergencyAlertSignal,
  { inMcdata }: Sender,
  step: Step,
): HeardAlertState {
  const { alert } = state;
  step.per('12.2.3.6');
  sendAlertSignal('GROUP_EMERGENCY_ALERT_CANCEL_ACK', alert, step, inMcdata);
  if (!isRaisedIn(alert, inMcdata)) return state;
  if (alert.inMcdata === 'also') return { ...state, alert: { ...alert, inMcdata: inMcdata ? undefined : 'only' } };
  step.stop('TFE1');
  step.report({ type: 'alertCancelled', alert, userId: message.sendingUserId });
  return UNLISTED;
}

function isRaisedIn(alert: Alert, inMcdata: true | undefined): boolean {
  return inMcdata ? alert.inMcdata !== undefined : alert.inMcdata !== 'only';
}

export function sendAlertSignal(
  type: GroupEmergencyAlertSignal['type'],
  alert: Alert,
  step: Step,
  inMcdata?: true,
): void {
  const { groupId, userId } = step.settings;
  step.send({ type, groupId, originatingUserId: alert.userId, sendingUserId: userId }, 'alert', inMcdata);
}
