/** A simulated group for tests of the call machines, and hand-made messages of a radio that obeys nobody. */
import { expect } from 'vitest';
import { groupSettings } from '../../libs/calls/settings.js';
import { currentCall, participationOf } from '../../libs/relaying/watch/watched-call.js';
import { seededRandom } from '../../libs/simulator/random.js';
import { WORLD_EPOCH, World } from '../../libs/simulator/world.js';

export const BASIC = 'BASIC_GROUP_CALL';
export const PERIL = 'IMMINENT_PERIL_GROUP_CALL';
export const EMERGENCY = 'EMERGENCY_GROUP_CALL';

export const PROBE = 'GROUP_CALL_PROBE';
export const ANNOUNCEMENT = 'GROUP_CALL_ANNOUNCEMENT';
export const ACCEPT = 'GROUP_CALL_ACCEPT';
export const EMERGENCY_END = 'GROUP_CALL_EMERGENCY_END';
export const PERIL_END = 'GROUP_CALL_IMMINENT_PERIL_END';
export const PRIORITY_ENDED = 'GROUP_CALL_PRIORITY_ENDED';

export const GROUP = 'sip:fire-1@example.org';
export const user = (name) => `sip:${name}@example.org`;

/** The true time at which a scene begins, as MONP carries it. */
export const NOW = WORLD_EPOCH / 1000;

/** The same in milliseconds. A clock that is this far behind says 1970. */
export const NOW_MS = WORLD_EPOCH;

/** The senders of hand-made messages. */
export const RADIO = { address: '192.0.2.200', isRelay: false };
export const OTHER_RELAY = { address: '192.0.2.201', isRelay: true };

export class Scene extends World {
  #profile;
  #clients = 0;

  /** `random` is a seed, or a function that fixes every draw. */
  constructor(profile, random = 1) {
    super(typeof random === 'number' ? seededRandom(random) : random);
    this.#profile = profile;
  }

  handset(name, options = {}, clockOffset = 0) {
    return this.addHandset(this.#settings(name, options), clockOffset);
  }

  /** Like the real one, this relay has only what it stored as JSON to go on after each step. */
  relay(name = 'dispatch', options = {}, clockOffset = 0) {
    const relay = this.addRelay(this.#settings(name, options), clockOffset);
    relay.observers.push((transition) => {
      if (transition.finished) return;
      const state = JSON.parse(JSON.stringify(transition.state));
      expect(state).toEqual(transition.state);
      relay.station.restore({ ...transition, state });
    });
    return relay;
  }

  run(ms) {
    this.clock.advance(ms);
  }

  /** Puts a message on air, and runs for the 1 ms that it takes to arrive. */
  hear(message, sender = RADIO) {
    this.air.transmit(message, this.#profile, sender);
    this.run(1);
  }

  /** Ten seconds for each round, with the messages spread evenly over it. */
  repeat(rounds, ...messages) {
    for (let round = 0; round < rounds; round++) {
      for (const message of messages) {
        this.run(Math.floor(10_000 / messages.length) - 1);
        this.hear(message);
      }
    }
  }

  #settings(name, options) {
    const address = `192.0.2.${++this.#clients}`;
    const identity = { userId: user(name), address, groupId: GROUP, groupAddress: '239.255.0.1' };
    return groupSettings({ ...identity, profile: this.#profile, ...options });
  }
}

/** Makers of stamps: who changed the type, how many seconds after `NOW`, and in `rel13-draft` under which ID. */
export function stampsOf(profile) {
  const stamp = (callType, name, seconds) => ({ callType, changedAt: NOW + seconds, changedBy: user(name) });
  const priority =
    (callType, usualId) =>
    (name, seconds = 0, priorityId = usualId) => ({
      ...stamp(callType, name, seconds),
      ...(profile === 'rel13-draft' && { priorityId }),
    });
  return {
    basic: (name, seconds = 0) => stamp(BASIC, name, seconds),
    peril: priority(PERIL, 400),
    emergency: priority(EMERGENCY, 900),
  };
}

/** The call that hand-made messages belong to unless they say otherwise. */
export const CALL = { callId: 100, originatorId: user('o'), startTime: NOW, refreshInterval: 10_000, sdp: 'v=0' };

function stamped({ changedAt, changedBy }, { callId, originatorId }, { priorityId }) {
  return {
    callId,
    groupId: GROUP,
    originatingUserId: originatorId,
    lastCallTypeChangeTime: changedAt,
    lastUserToChangeCallType: changedBy,
    ...(priorityId !== undefined && { priorityId }),
  };
}

export const probe = () => ({ type: PROBE, groupId: GROUP });

export function announcement(stamp, call = CALL, flags = {}) {
  const { refreshInterval, startTime: callStartTime, sdp } = call;
  const fields = { callType: stamp.callType, refreshInterval, callStartTime, sdp };
  return { type: ANNOUNCEMENT, ...stamped(stamp, call, stamp), ...fields, ...flags };
}

/** The END of the priority `ended`, with the time and user of `signed`. */
export function end(ended, signed, call = CALL) {
  return { type: ended.callType === EMERGENCY ? EMERGENCY_END : PERIL_END, ...stamped(signed, call, ended) };
}

export function priorityEnded(ended, current, call = CALL) {
  return { type: PRIORITY_ENDED, ...stamped(current, call, ended), callType: current.callType };
}

/** What a handset whose stamp is `current` sends to a client that still announces `stale`. */
export function correction(stale, current, call = CALL) {
  return stale.priorityId === undefined ? end(stale, stale, call) : priorityEnded(stale, current, call);
}

export const start = (callType = BASIC) => ({ type: 'startGroupCall', callType });
export const upgrade = (callType) => ({ type: 'upgradeGroupCall', callType });
export const DOWNGRADE = { type: 'downgradeGroupCall' };
export const ANSWER = { type: 'acceptGroupCall' };
export const REJECT = { type: 'rejectGroupCall' };
export const LEAVE = { type: 'releaseGroupCall' };

export const stampOf = (handset) => handset.stateOf('group').control.stamp;
export const callOf = (handset) => handset.stateOf('group').call;
/** The stamp that a relay shows the control room, if it shows a call. */
export const shownBy = (relay) => currentCall(relay.stateOf('group'))?.control.stamp;
export const partOf = (relay) => participationOf(relay.stateOf('group'));
export const timersOf = (client) => client.timersOf('group');
export const runningTimers = (client) => Object.keys(timersOf(client)).sort();

const ofType = (client, type) => client.sent.filter(({ message }) => type === undefined || message.type === type);
export const sentBy = (client, type) => ofType(client, type).map(({ message }) => message);
export const sendTimes = (client, type) => ofType(client, type).map(({ at }) => at);
export const eventsOf = (client) => client.reported.map(({ event }) => event);
export const storyOf = (client) => eventsOf(client).map(({ type, cause }) => (cause ? `${type}:${cause}` : type));

/** Empties the records, so that a test sees only what follows its set-up. */
export function clearRecords(...clients) {
  for (const { sent, reported } of clients) {
    sent.length = 0;
    reported.length = 0;
  }
}

/** A handset that has just joined `CALL` under `stamp`, 1 ms into the scene, with empty records. */
export function handsetInCall(profile, stamp, options = {}, random = undefined) {
  const scene = new Scene(profile, random);
  const a = scene.handset('a', options);
  scene.hear(announcement(stamp));
  clearRecords(a);
  return { scene, a };
}

/** The same for a relay. */
export function relayInCall(profile, stamp, options = {}) {
  const scene = new Scene(profile);
  const relay = scene.relay('dispatch', options);
  scene.hear(announcement(stamp));
  clearRecords(relay);
  return { scene, relay };
}
