/**
 * A relay's machine for one user's alert. On a bridged group it also repeats that user's alert from another scene,
 * under that user's ID. The relay's own emergency state (E2) has no part in it.
 */

import { type HeardAlertInput, type HeardAlertState, UNLISTED } from '../../calls/alert/heard-alert.js';
import { sendAlert } from '../../calls/alert/own-alert.js';
import type { Context, Others, Outcome } from '../../calls/machine.js';
import { Step } from '../../calls/step.js';
import { TIMERS } from '../../calls/timers.js';
import { alertWatch } from '../watch/alert-watch.js';
import type { BridgedMachine, MirrorAlert, Scene, SceneAlert } from './scene.js';

/** A radio lists an alert for at most this long after its last repeat, so a cancel matters no longer. */
const LONGEST_LISTING = TIMERS.standard.TFE1.max;

/**
 * `repeating`: TFE2 runs. `silent`: the origin is out of reach, and nobody has cancelled. `hushed`: the user has
 * cancelled at this scene, and the other may not have heard. SILENCE runs in those two.
 */
interface Repeat {
  name: 'repeating' | 'silent' | 'hushed';
  alert: SceneAlert;
}

export type AlertWatch = HeardAlertState & {
  repeat?: Repeat;
  /** The relays that repeat this scene's own alert. */
  mirroredAt?: string[];
};

type Input = HeardAlertInput | MirrorAlert;

export const bridgedAlertWatch: BridgedMachine<AlertWatch, Input> = {
  idle: UNLISTED,
  step(
    before: AlertWatch,
    input: Input,
    context: Context,
    others: Others<AlertWatch>,
    elsewhere: readonly Scene[],
  ): Outcome<AlertWatch> {
    const { settings } = context;
    const isPlain = settings.bridgedAs === undefined && !before.repeat && !before.mirroredAt;
    if (isPlain && input.type !== 'mirrorAlert') return alertWatch.step(before, input, context, others);
    // What a relay sends is a repeat, or the control room's own alert. Neither is an alert of this scene.
    if (input.type === 'received' && input.sender.isRelay && settings.bridgedAs !== undefined) {
      return { state: before, effects: [] };
    }
    const { repeat: was, mirroredAt: _, ...listing } = before;
    const isOurs = input.type === 'mirrorAlert' || (input.type === 'expired' && /^(TFE2|SILENCE)$/.test(input.timer));
    const heard: Outcome<HeardAlertState> = isOurs
      ? { state: listing, effects: [] }
      : alertWatch.step(listing, input, context, others);

    const step = new Step(context);
    const userId = userIdOf(input) ?? was?.alert.userId;
    const isHere = heard.state.name === 'listed' || (context.inEmergency && userId === settings.userId);
    const repeat = isHere ? stop(was, step) : follow(was, liveAlertOf(userId, elsewhere), input, elsewhere, step);
    const mirroredAt = heard.state.name === 'listed' ? repeatersOf(heard.state.alert.userId, elsewhere) : [];
    const after = { ...heard.state, ...(repeat && { repeat }), ...(mirroredAt.length > 0 && { mirroredAt }) };
    const effects = [...heard.effects, ...step.finish(after).effects];
    return { state: settle(before, after), effects, clauses: heard.clauses };
  },
};

function follow(
  repeat: Repeat | undefined,
  live: SceneAlert | undefined,
  input: Input,
  elsewhere: readonly Scene[],
  step: Step,
): Repeat | undefined {
  if (live && input.type === 'received' && input.message.type === 'GROUP_EMERGENCY_ALERT_CANCEL') {
    step.stop('TFE2');
    step.startFor('SILENCE', step.settings.timers.TFE1);
    return { name: 'hushed', alert: live };
  }
  const expired = input.type === 'expired' ? input.timer : undefined;
  const held = expired === 'SILENCE' ? undefined : repeat;
  if (live) {
    const same = held?.alert.id === live.id;
    if (same && held.name === 'hushed') return held;
    if (held && held.name !== 'repeating') step.stop('SILENCE');
    if (!same || held.name === 'silent' || expired === 'TFE2') sendAlert(live, step);
    return { name: 'repeating', alert: live };
  }
  if (!held || held.name === 'hushed') return held;
  if (isCancelled(held.alert, elsewhere)) {
    const { userId } = held.alert;
    const signal = { groupId: step.settings.groupId, originatingUserId: userId, sendingUserId: userId };
    step.send({ type: 'GROUP_EMERGENCY_ALERT_CANCEL', ...signal }, 'alert');
    return stop(held, step);
  }
  if (held.name === 'silent') return held;
  step.stop('TFE2');
  step.startFor('SILENCE', LONGEST_LISTING);
  return { ...held, name: 'silent' };
}

function stop(repeat: Repeat | undefined, step: Step): undefined {
  if (repeat) step.stop('TFE2', 'SILENCE');
}

function userIdOf(input: Input): string | undefined {
  if (input.type === 'mirrorAlert') return input.userId;
  return input.type === 'received' ? input.message.originatingUserId : undefined;
}

function liveAlertOf(userId: string | undefined, elsewhere: readonly Scene[]): SceneAlert | undefined {
  for (const { alerts } of elsewhere) {
    const alert = alerts.find((each) => each.userId === userId);
    if (alert) return alert;
  }
  return undefined;
}

function isCancelled({ id }: SceneAlert, elsewhere: readonly Scene[]): boolean {
  return elsewhere.some(({ cancelled }) => cancelled.includes(id));
}

function repeatersOf(userId: string, elsewhere: readonly Scene[]): string[] {
  return elsewhere.filter(({ repeating }) => repeating.includes(userId)).map(({ relayId }) => relayId);
}

function settle(before: AlertWatch, after: AlertWatch): AlertWatch {
  if (after.name === 'unlisted' && !after.repeat) return UNLISTED;
  return JSON.stringify(before) === JSON.stringify(after) ? before : after;
}
