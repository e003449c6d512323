/** A relay remembers an alert that has lapsed, so that a late cancel or a radio back in range is matched to it. */
import {
  type HeardAlertInput,
  type HeardAlertState,
  onHeardAlertInput,
  UNLISTED,
} from '../../calls/alert/heard-alert.js';
import type { Context, Machine, Outcome } from '../../calls/machine.js';
import { Step } from '../../calls/step.js';

const LAPSED_ALERT_MEMORY = 60 * 60 * 1000;

export const alertWatch: Machine<HeardAlertState, HeardAlertInput> = {
  idle: UNLISTED,
  step(state: HeardAlertState, input: HeardAlertInput, context: Context): Outcome<HeardAlertState> {
    const step = new Step(context);
    if (state.name === 'lapsed' && input.type === 'expired') return step.finish(UNLISTED);
    const next = onHeardAlertInput(state, input, step);
    if (state.name === 'listed' && input.type === 'expired') {
      step.startFor('FORGET', LAPSED_ALERT_MEMORY);
      return step.finish({ name: 'lapsed', alert: state.alert });
    }
    if (state.name === 'lapsed' && next.name !== 'lapsed') step.stop('FORGET');
    return step.finish(next);
  },
};
