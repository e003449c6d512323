import { describe, expect, it } from 'vitest';
import {
  ANNOUNCEMENT,
  ANSWER,
  DOWNGRADE,
  EMERGENCY,
  EMERGENCY_END,
  LEAVE,
  NOW_MS,
  PERIL,
  PERIL_END,
  PRIORITY_ENDED,
  partOf,
  Scene,
  start,
  storyOf,
  timersOf,
  upgrade,
} from '../../../test/support/scene.js';
import { isPriority, keyOf, outranks } from '../../calls/group/stamp.js';
import { PROFILES } from '../../monp/messages.js';
import { currentCall } from './watched-call.js';

const SEEDS = 60;
const PERIOD = 13_334;

const nameOf = (callId, stamp) => `${callId}/${keyOf(stamp)}`;
const isEnd = ({ type }) => type === EMERGENCY_END || type === PERIL_END;
const sendsOf = ({ effects }) => effects.filter(({ type }) => type === 'send').map(({ message }) => message);
const reportsOf = ({ effects }) => effects.filter(({ type }) => type === 'event').map(({ event }) => event);
const stampIn = (message, callType = message.callType) => ({
  callType,
  changedAt: message.lastCallTypeChangeTime,
  changedBy: message.lastUserToChangeCallType,
  priorityId: message.priorityId,
});

/** Keeps what no machine knows: which priorities a person really ended. */
function notesWhatPeopleEnd(endedByPeople) {
  return (transition, heard) => {
    const group = transition.before.group ?? transition.before;
    for (const { type, cause, ended } of reportsOf(transition)) {
      if (!heard && type === 'priorityEnded' && cause === 'person') endedByPeople.add(nameOf(group.call.callId, ended));
    }
    // In the draft, a person who raises a peril to an emergency ends that peril too.
    for (const message of sendsOf(transition)) {
      if (message.type === PERIL_END && message.priorityId !== undefined) {
        endedByPeople.add(nameOf(message.callId, message));
      }
    }
  };
}

/** The control room's picture, built from events alone, is always the relay's own. */
function tellsOneStory() {
  let told = null;
  return (transition) => {
    const shown = currentCall(transition.state);
    for (const event of reportsOf(transition)) {
      expect(told === null, `${event.type} needs a call, callStarted none`).toBe(event.type === 'callStarted');
      if (event.type === 'callStarted') told = { call: shown.call, stamp: shown.control.stamp };
      if (event.type === 'callEnded') told = null;
      if (event.type === 'callMerged') told = { call: event.call, stamp: event.stamp };
      if (event.type === 'priorityEnded') expect(keyOf(event.ended)).toBe(keyOf(told.stamp));
      if (event.type === 'priorityEnded' || event.type === 'priorityRaised') told.stamp = event.stamp;
    }
    const view = (call, stamp) => call && [call.callId, isPriority(stamp) && keyOf(stamp)];
    expect(view(told?.call, told?.stamp)).toEqual(view(shown?.call, shown?.control.stamp));
  };
}

/** Whatever a radio announces, the relay then shows a call, and one at least as urgent unless a person ended that. */
function isNeverBlind(endedByPeople) {
  return ({ state }, heard) => {
    if (heard?.message.type !== ANNOUNCEMENT || heard.sender.isRelay) return;
    const { message } = heard;
    const hidden = outranks(message.callType, currentCall(state).control.stamp.callType);
    expect(hidden && !endedByPeople.has(nameOf(message.callId, stampIn(message))), 'a priority is hidden').toBe(false);
  };
}

/** A priority comes down only for the cause reported, and never on the relay's clock unless its operator raised it. */
function endsNothingItself(endedByPeople) {
  const spent = new Set();
  return (transition, heard) => {
    for (const { ended, cause } of reportsOf(transition).filter(({ type }) => type === 'priorityEnded')) {
      if (cause === 'timeLimit') expect(ended.changedBy).toBe(transition.settings.userId);
      if (cause === 'announced') expect(heard).toBeDefined();
      if (cause !== 'person' || !heard) continue;
      // In `standard` a person's END also ends an earlier priority that its sender never held, but only one.
      const [text, name] = [JSON.stringify(heard.message), nameOf(heard.message.callId, ended)];
      const knownLimit = ended.priorityId === undefined && !spent.has(text);
      expect(endedByPeople.has(name) || knownLimit, 'nobody ended it').toBe(true);
      endedByPeople.add(name);
      spent.add(text);
    }
  };
}

/** Any END or PRIORITY ENDED that is not the operator's own names a priority that a person ended. */
function correctsOnlyWhatWasEnded(endedByPeople) {
  return (transition) => {
    const shown = currentCall(transition.state)?.control.stamp;
    const { profile, correctEndedPriority, userId } = transition.settings;
    for (const message of sendsOf(transition)) {
      if (message.type === ANNOUNCEMENT) expect(stampIn(message)).toEqual(shown);
      if (!isEnd(message) && message.type !== PRIORITY_ENDED) continue;
      const named = stampIn(message, message.type === PERIL_END ? PERIL : EMERGENCY);
      const lowersShown =
        profile === 'standard'
          ? named.callType === shown.callType && named.changedAt >= shown.changedAt
          : named.priorityId === shown.priorityId;
      expect(lowersShown, 'it ends what it shows').toBe(false);
      const byOperator = message.type !== PRIORITY_ENDED && (profile !== 'standard' || named.changedBy === userId);
      if (byOperator) continue;
      expect(profile !== 'standard' || correctEndedPriority).toBe(true);
      expect(endedByPeople).toContain(nameOf(message.callId, named));
    }
  };
}

function play(profile, seed) {
  const scene = new Scene(profile, seed);
  const { random } = scene;
  const below = (limit) => Math.floor(random() * limit);
  const pick = (options) => options[below(options.length)];
  const endedByPeople = new Set();

  const timers = () => ({ TFG6: pick([100_000, 10_000_000]), TFG13: pick([20_000, 60_000, 600_000]) });
  const clockOffset = () => pick([0, 0, below(6000) - 3000, below(60_000) - 30_000, -NOW_MS]);
  const handsets = Array.from({ length: 2 + below(5) }, (_, n) =>
    scene.handset(`radio-${n}`, { timers: timers(), userAck: random() < 0.1 }, clockOffset()),
  );
  const relays = Array.from({ length: pick([1, 1, 2, 3]) }, (_, n) =>
    scene.relay(`relay-${n}`, { timers: timers(), correctEndedPriority: random() < 0.5 }),
  );
  for (const relay of relays) {
    relay.observers.push(tellsOneStory(), isNeverBlind(endedByPeople), endsNothingItself(endedByPeople));
    relay.observers.push(correctsOnlyWhatWasEnded(endedByPeople));
  }

  const loss = pick([0, 0.1, 0.3, 0.6]);
  scene.air.drops = () => random() < loss;
  const clients = [...handsets, ...relays];
  for (const client of clients) client.observers.unshift(notesWhatPeopleEnd(endedByPeople));
  const actions = [start(), start(), start(PERIL), start(EMERGENCY), upgrade(PERIL), upgrade(EMERGENCY)];
  actions.push(upgrade(EMERGENCY), DOWNGRADE, DOWNGRADE, ANSWER, LEAVE);
  const someClients = () => clients.filter(() => random() < 0.6);
  for (let turn = 0; turn < 60; turn++) {
    if (random() < 0.1) scene.air.partition(someClients(), someClients());
    if (random() < 0.05) scene.air.heal();
    pick(clients).act(pick(actions));
    scene.run(below(pick([100, 3000, 30_000])));
  }

  // The radios drive off and the dispatchers go home. The relays still hear each other.
  scene.air.partition(relays);
  scene.run(200);
  for (const relay of relays.filter((each) => partOf(each) === 'joined')) relay.act(LEAVE);
  // One relay takes three periods. Each further one may pass on a call, and be handed one back.
  scene.run((2 * relays.length - 1) * 3 * PERIOD);
  for (const relay of relays) expect([relay.stateOf('group').group.name, timersOf(relay)]).toEqual(['S1', {}]);
  return relays.flatMap(storyOf);
}

describe.each(PROFILES)('in %s, among handsets under loss, partitions and wrong clocks', (profile) => {
  it('relays keep their rules, and are idle once the radios have gone', () => {
    const seen = new Set();
    for (let seed = 1; seed <= SEEDS; seed++) {
      try {
        for (const event of play(profile, seed)) seen.add(event);
      } catch (cause) {
        throw new Error(`seed ${seed} breaks a rule`, { cause });
      }
    }
    // The runs prove little unless they reach every kind of event.
    expect([...seen].sort()).toEqual([
      'callEnded:replaced',
      'callEnded:silence',
      'callMerged',
      'callStarted',
      'outrankedPriorityHeard',
      'participationChanged',
      'priorityEnded:announced',
      'priorityEnded:person',
      'priorityEnded:timeLimit',
      'priorityRaised',
      'stalePriorityHeard',
    ]);
  });
});
