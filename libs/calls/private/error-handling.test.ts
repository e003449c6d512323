import { describe, expect, it } from 'vitest';
import {
  ACCEPT,
  ACCEPT_ACK,
  CANCEL,
  CANCEL_ACK,
  MANUAL,
  REJECT,
  RELEASE,
  RELEASE_ACK,
  RINGING,
  SETUP,
  scripted,
  URGENT,
} from '../../../test/support/private-scene.js';
import { PROFILES } from '../../monp/messages.js';
import { privateMachineOf } from '../routing.js';
import { hasTimer, TIMERS } from '../timers.js';

const MESSAGES = [SETUP, RINGING, ACCEPT, REJECT, RELEASE, RELEASE_ACK, ACCEPT_ACK, CANCEL, CANCEL_ACK];
const VERBS = ['accept', 'reject', 'release', 'upgrade', 'downgrade'];

const calling = (a) => a.call() ?? a;
const releasing = (a) => a.asCaller().does('release') ?? a;

describe.each(PROFILES)('what a private call in %s has no procedure for', (profile) => {
  const timers = Object.keys(TIMERS[profile]).filter((name) => hasTimer({ profile, service: 'mcptt' }, name));
  const answerTimer = profile === 'rel13-draft' ? 'TFP2' : 'TFP9';

  // A state, the way there, and the messages, indications and timers that it does have a procedure for.
  // biome-ignore format: a table
  describe.each([
    ['P0',    (a) => a,                           [SETUP]],
    ['P1',    (a) => a.asCallee().hears(RELEASE), [RELEASE, 'TFP7']],
    ['P2',    calling,                            [SETUP, RINGING, ACCEPT, REJECT, 'release', 'TFP1', answerTimer]],
    ['P3',    releasing,                          [RELEASE, RELEASE_ACK, 'TFP3']],
    ['P4/Q1', (a) => a.asCaller(),                [ACCEPT, RELEASE, CANCEL, 'release', 'upgrade', 'TFP5']],
    ['P4/Q2', (a) => a.asCaller(URGENT),          [ACCEPT, RELEASE, CANCEL, 'release', 'downgrade', 'TFP5', 'TFP8']],
    ['P5',    (a) => a.hears(SETUP, MANUAL),      [SETUP, RELEASE, 'accept', 'reject', 'TFP2', 'TFP4']],
    ['P5',    (a) => a.hears(SETUP),              [SETUP, RELEASE, ACCEPT_ACK, 'TFP2', 'TFP4']],
  ])('in %s (%#)', (name, enter, handled) => {
    const unexpected = (inputs) => inputs.filter((input) => !handled.includes(input));
    const inState = () => enter(scripted(profile)).clear();
    const standing = (a) => [a.name, a.state, a.running, a.media, a.sent, a.events];
    const unchanged = () => [name, ...standing(inState()).slice(1)];

    it('11.2.2.4.6.1, 11.2.3.4.4.1: a message is discarded', () => {
      for (const type of unexpected(MESSAGES)) expect(standing(inState().hears(type)), type).toEqual(unchanged());
    });

    it("11.2.2.4.6.2, 11.2.3.4.4.2: a user's indication changes nothing, and is refused", () => {
      for (const verb of unexpected(VERBS)) {
        const a = inState();
        expect([a.does(verb)?.code, standing(a)], verb).toEqual(['wrong-state', unchanged()]);
      }
    });

    it('11.2.2.4.6.3, 11.2.3.4.4.3: an expiry is ignored', () => {
      const { client, peer, scene, state } = inState();
      for (const timer of unexpected(timers)) {
        const outcome = client.station.expire(privateMachineOf(peer), timer, scene.clock.now);
        expect([outcome.state, outcome.effects], timer).toEqual([state, []]);
      }
    });
  });
});
