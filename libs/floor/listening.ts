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

export function whileListening(state: Phase, input: FloorInput, step: FloorStep): Phase {
  switch (input.type) {
    case 'start':
      return state.name === 'startStop' ? start(state, input.press, step) : state;
    case 'press': // 7.2.3.2.5, 7.2.3.3.2, 7.2.3.4.2
      return onPress(state, input.press, step);
    case 'media': // 7.2.3.2.8, 7.2.3.3.3, 7.2.3.4.6
      return hear(input.ssrc, step) ? listen(state, step) : state;
    case 'received':
      return onMessage(state, input.message, step);
    case 'expired':
      if (input.timer === 'T203' && state.name === 'noPermission') return fallSilent(state, step); // 7.2.3.4.4
      // 7.2.3.3.7. Speech or a press starts floor control again, so a long quiet call never leaves a client deaf.
      return input.timer === 'T230' && state.name === 'silence' ? { name: 'startStop' } : state;
    default:
      return state;
  }
}

function start(state: Phase, press: Press | undefined, step: FloorStep): Phase {
  if (!step.originator) {
    // 7.2.3.2.4, 7.2.3.2.9; 7.2.3.2.3
    const joined = step.isPrivate || step.isBroadcast ? listen(state, step) : fallSilent(state, step);
    return press ? onPress(joined, press, step) : joined;
  }
  // 7.2.3.2.2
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
    case 'FLOOR_TAKEN': // 7.2.3.2.6, 7.2.3.3.6
      return followTalker(message.ssrc, step) ? listen(state, step) : state;
    case 'FLOOR_GRANTED': // 7.2.3.2.7, 7.2.3.3.4, 7.2.3.4.5
      return followGrant(message, step) ? listen(state, step) : state;
    case 'FLOOR_RELEASE': // 7.2.3.4.3
      return state.name === 'noPermission' && followRelease(message.ssrc, step) ? fallSilent(state, step) : state;
    case 'FLOOR_REQUEST': {
      // 7.2.3.3.5
      const { ssrc, userId, priority } = message;
      return state.name === 'silence' && step.isPrivate ? grant(state, { ssrc, userId, priority }, [], step) : state;
    }
    default:
      return state;
  }
}
