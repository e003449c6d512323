/** What must hold of the radios on a stage. Each check returns what is wrong, or nothing. */
import { sameStamp } from '../../libs/calls/group/stamp.js';
import { knowsCall, sameCall } from '../../libs/calls/group/state.js';
import type { HandsetStates } from '../../libs/calls/handset.js';
import { isLive, privateTypeStateOf } from '../../libs/calls/private/state.js';
import type { Transition } from '../../libs/calls/station.js';
import { privateCallOf, type Radio, type Stage } from '../../libs/simulator/stage.js';

const KINDS = ['group', 'ownAlert', 'heardAlert', 'broadcast', 'private'] as const;

/** Whoever is in the group call is in the same one with the same type, and whoever stays out knows of that call. */
export function splitCall(stage: Stage): string | undefined {
  const states = [...stage.radios].map(([name, radio]) => ({ name, state: radio.stateOf('group') }));
  const first = states.find(({ state }) => state.name === 'S3');
  if (first?.state.name !== 'S3') return undefined;
  for (const { name, state } of states) {
    if (!knowsCall(state) || !sameCall(state.call, first.state.call))
      return `${name} is not with the call of ${first.name}`;
    if (state.name === 'S3' && !sameStamp(state.control.stamp, first.state.control.stamp)) {
      return `${name} and ${first.name} disagree on the call type, or on who set it when`;
    }
  }
  return undefined;
}

/** Everyone lists exactly the alerts that are raised, and knows of every broadcast in progress. */
export function missedNews(stage: Stage): string | undefined {
  const radios = [...stage.radios];
  const alerting = radios.filter(([, radio]) => radio.station.count('ownAlert') > 0);
  const broadcasts = radios.flatMap(([, { station }]) =>
    station.instances('broadcast').filter(({ state }) => state.name !== 'B1' && state.broadcast.own),
  );
  for (const [name, radio] of radios) {
    const raised = alerting.flatMap(([other, { settings }]) => (other === name ? [] : settings.userId));
    const listed = radio.station.instances('heardAlert').map(({ subject }) => subject);
    if (listed.sort().join() !== raised.join()) return `${name} lists the alerts of [${listed}] and not of [${raised}]`;
    const known = radio.station.instances('broadcast').map(({ subject }) => subject);
    if (broadcasts.some(({ subject }) => !known.includes(subject))) return `${name} misses a broadcast`;
  }
  return undefined;
}

/** Each end of a private call has the other in the same call, equally connected and of the same type. */
export function halfOpenCall(stage: Stage): string | undefined {
  for (const [name, radio] of stage.radios) {
    const own = privateCallOf(radio);
    if (!isLive(own)) continue;
    const peer = stage.nameOf(own.call.peer.userId);
    const other = stage.radio(peer).stateOf('private', radio.settings.userId);
    const paired = isLive(other) && other.call.callId === own.call.callId;
    if (!paired || privateTypeStateOf(own) !== privateTypeStateOf(other)) {
      return `${name} is in ${own.name} ${privateTypeStateOf(own)} with ${peer}, which is in ${other.name} ${privateTypeStateOf(other)}`;
    }
  }
  return undefined;
}

/** A machine that has gone idle keeps neither a timer nor media. */
export function leftBehind(radio: Radio, { kind, subject, finished }: Transition<HandsetStates>): string | undefined {
  if (!finished) return undefined;
  const timers = Object.keys(radio.timersOf(kind, subject));
  if (timers.length > 0) return `an idle ${kind} machine still runs ${timers.join(' and ')}`;
  return radio.mediaOf(kind, subject) && `an idle ${kind} machine still has media`;
}

export function leak(stage: Stage): string | undefined {
  for (const [name, { station }] of stage.radios) {
    const kind = KINDS.find((each) => station.count(each) > 0);
    if (kind) return `${name} still has a ${kind} machine`;
  }
  return stage.clock.pending > 0 ? `${stage.clock.pending} timers or messages are still pending` : undefined;
}
