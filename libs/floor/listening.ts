/** The states in which the user wants nothing: 'Start-stop', 'O: silence' and 'O: has no permission'. */
import {
  fallSilent,
  followGrant,
  followRelease,
  followTalker,
  grant,
  hear,
  listen,
  request,
  sendGranted,
  talk,
} from './entries.js';
import type { FloorMessage } from './messages.js';
import type { FloorInput, Phase, Press } from './state.js';
import type { FloorStep } from './step.js';

/** The inputs that these states handle alike, each under a clause of its own. */
const CLAUSES: Record<'press' | 'media' | 'taken' | 'granted', Partial<Record<Phase['name'], string>>> = {
  press: { startStop: '7.2.3.2.5', silence: '7.2.3.3.2', noPermission: '7.2.3.4.2' },
  media: { startStop: '7.2.3.2.8', silence: '7.2.3.3.3', noPermission: '7.2.3.4.6' },
  taken: { startStop: '7.2.3.2.6', silence: '7.2.3.3.6' },
  granted: { startStop: '7.2.3.2.7', silence: '7.2.3.3.4', noPermission: '7.2.3.4.5' },
};

export function whileListening(state: Phase, input: FloorInput, step: FloorStep): Phase {
  switch (input.type) {
    case 'start':
      return state.name === 'startStop' ? start(state, input.press, step) : state;
    case 'press':
      return onPress(state, input.press, step.per(CLAUSES.press[state.name]));
    case 'media':
      return hear(input.ssrc, step) ? listen(state, step.per(CLAUSES.media[state.name])) : state;
    case 'received':
      return onMessage(state, input.message, step);
    case 'expired':
      if (input.timer === 'T203' && state.name === 'noPermission') return fallSilent(state, step.per('7.2.3.4.4'));
      if (input.timer !== 'T230' || state.name !== 'silence') return state;
      // Speech or a press starts floor control again, so a long quiet call never leaves a client deaf.
      step.per('7.2.3.3.7');
      return { name: 'startStop' };
    default:
      return state;
  }
}

function start(state: Phase, press: Press | undefined, step: FloorStep): Phase {
  if (!step.originator) {
    step.per(step.isPrivate ? '7.2.3.2.4' : step.isBroadcast ? '7.2.3.2.9' : '7.2.3.2.3');
    const joined = step.isPrivate || step.isBroadcast ? listen(state, step) : fallSilent(state, step);
    return press ? onPress(joined, press, step) : joined;
  }
  step.per('7.2.3.2.2');
  sendGranted({ ssrc: step.ssrc, userId: step.userId, priority: (press ?? step.settings).priority }, [], step);
  if (press) return talk(state, press, [], step);
  step.sendOwn('FLOOR_RELEASE');
  return fallSilent(state, step);
}

function onPress(state: Phase, press: Press, step: FloorStep): Phase {
  if (!step.isBroadcast || step.originator) return request(state, press, step);
  step.report({ type: 'denied', cause: 'receiveOnly' });
  return state;
}

function onMessage(state: Phase, message: FloorMessage, step: FloorStep): Phase {
  switch (message.type) {
    case 'FLOOR_TAKEN':
      return followTalker(message.ssrc, step) ? listen(state, step.per(CLAUSES.taken[state.name])) : state;
    case 'FLOOR_GRANTED':
      return followGrant(message, step) ? listen(state, step.per(CLAUSES.granted[state.name])) : state;
    case 'FLOOR_RELEASE':
      return state.name === 'noPermission' && followRelease(message.ssrc, step)
        ? fallSilent(state, step.per('7.2.3.4.3'))
        : state;
    case 'FLOOR_REQUEST': {
      step.per('7.2.3.3.5');
      const { ssrc, userId, priority } = message;
      return state.name === 'silence' && step.isPrivate ? grant(state, { ssrc, userId, priority }, [], step) : state;
    }
    default:
      return state;
  }
}
