import { describe, expect, it } from 'vitest';
import {
  ACCEPT,
  ACCEPT_ACK,
  CANCEL,
  CANCEL_ACK,
  pair,
  REJECT,
  RELEASE,
  RELEASE_ACK,
  RINGING,
  SETUP,
  URGENT,
} from '../../../test/support/private-scene.js';
import { PROFILES } from '../../monp/messages.js';

const call = ({ a }) => a.call();
const ring = ({ a }) => a.call({ commencement: 'MANUAL' });
const callUrgently = ({ a }) => a.call(URGENT);
const by = (side, verb) => (sides) => sides[side].does(verb);
const callElsewhere = ({ scene, b }) => {
  const peer = scene.handset('c').asPeer;
  b.client.act({ type: 'startPrivateCall', peer, commencement: 'MANUAL', callType: 'PRIVATE_CALL' });
};

const BASIC = ['P4/Q1', 'P4/Q1'];
const EMERGENCY = ['P4/Q2', 'P4/Q2'];

// The message, the steps before the loss begins, the step that meets it, and how each side stands if it is lost once
// and if it is lost always: a state, or the cause of its ending.
// biome-ignore format: a table
const LOSSES = [
  [SETUP,       'a call',           [],              call,                 BASIC, ['unreachable', 'P0']],
  [SETUP,       'a manual call',    [],              ring,                 ['P2', 'P5'], ['P2', 'P0']],
  [RINGING,     'a manual call',    [],              ring,                 ['P2', 'P5'], ['P2', 'P5']],
  [ACCEPT,      'a call',           [],              call,                 BASIC, ['unreachable', 'acceptUnanswered']],
  [ACCEPT,      'a manual call',    [ring],          by('b', 'accept'),    BASIC, ['P2', 'acceptUnanswered']],
  [ACCEPT_ACK,  'a call',           [],              call,                 BASIC, ['peerReleased', 'acceptUnanswered']],
  [REJECT,      'a busy callee',    [callElsewhere], call,                 ['peerRejected', 'busy'], ['unreachable', 'busy']],
  [REJECT,      'a user',           [ring],          by('b', 'reject'),    ['P2', 'rejected'], ['P2', 'rejected']],
  [RELEASE,     'a ringing call',   [ring],          by('a', 'release'),   ['cancelled', 'peerCancelled'], ['cancelled', 'P5']],
  [RELEASE,     'a call',           [call],          by('a', 'release'),   ['released', 'peerReleased'], ['released', 'P4/Q1']],
  [RELEASE_ACK, 'a call',           [call],          by('a', 'release'),   ['released', 'peerReleased'], ['released', 'peerReleased']],
  [SETUP,       'an upgrade',       [call],          by('b', 'upgrade'),   EMERGENCY, ['peerReleased', 'upgradeUnanswered']],
  [ACCEPT,      'an upgrade',       [call],          by('b', 'upgrade'),   EMERGENCY, ['peerReleased', 'upgradeUnanswered']],
  [ACCEPT_ACK,  'an upgrade',       [call],          by('b', 'upgrade'),   EMERGENCY, EMERGENCY],
  [CANCEL,      'an emergency',     [callUrgently],  by('a', 'downgrade'), BASIC, ['cancelUnanswered', 'peerReleased']],
  [CANCEL_ACK,  'an emergency',     [callUrgently],  by('a', 'downgrade'), BASIC, ['cancelUnanswered', 'peerReleased']],
];

const standing = ({ name, events }) => (events.at(-1)?.type === 'privateCallEnded' ? events.at(-1).cause : name);

function expectNothingLeft(scene, ...sides) {
  scene.run(400_000);
  for (const side of sides) {
    const count = (type) => side.story.filter((event) => event.startsWith(type)).length;
    expect([side.name, side.timers, side.media, count('CallEnded')]).toEqual([
      'P0',
      {},
      undefined,
      count('CallStarted'),
    ]);
  }
}

describe.each(PROFILES)('11.2.2.4, 11.2.3.4 in %s', (profile) => {
  describe.each(LOSSES)('%s of %s', (type, _, before, step, once, always) => {
    it.each([
      ['once', 1, once],
      ['always', undefined, always],
    ])('lost %s', (_, count, expected) => {
      const sides = pair(profile);
      const { scene, a, b } = sides;
      for (const each of before) {
        each(sides);
        scene.run(500);
      }
      sides.lose(type, count);
      step(sides);
      scene.run(500);
      expect([standing(a), standing(b)]).toEqual(expected);
      expect([...a.types, ...b.types]).toContain(type);
      expectNothingLeft(scene, a, b);
    });
  });

  it('whatever the users do on a lossy air, every call that starts also ends, and leaves nothing behind', () => {
    for (let seed = 0; seed < 100; seed++) {
      const { scene, a, b } = pair(profile, {}, seed);
      const { random } = scene;
      const pick = (items) => items[Math.floor(random() * items.length)];
      scene.air.drops = () => random() < 0.3;
      for (let n = 0; n < 60; n++) {
        const [side, verb] = [pick([a, b]), pick(['call', 'accept', 'reject', 'release', 'upgrade', 'downgrade'])];
        if (verb === 'call') side.call(pick([{}, URGENT, { commencement: 'MANUAL' }]));
        else side.does(verb);
        scene.run(pick([0, 1, 30, 200]));
      }
      expectNothingLeft(scene, a, b);
    }
  });
});
