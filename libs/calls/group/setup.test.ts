import { describe, expect, it } from 'vitest';
import {
  ACCEPT,
  ANNOUNCEMENT,
  ANSWER,
  announcement,
  BASIC,
  CALL,
  callOf,
  EMERGENCY,
  end,
  eventsOf,
  GROUP,
  handsetInCall,
  LEAVE,
  NOW,
  PERIL,
  PROBE,
  probe,
  REJECT,
  runningTimers,
  Scene,
  sendTimes,
  sentBy,
  stampOf,
  stampsOf,
  start,
  timersOf,
  user,
} from '../../../test/support/scene.js';
import { PROFILES } from '../../monp/messages.js';
import { typeStateOf } from './state.js';

describe.each(PROFILES)('setting up a group call in %s', (profile) => {
  const { basic, peril, emergency } = stampsOf(profile);
  const alone = (options, random) => {
    const scene = new Scene(profile, random);
    return { scene, a: scene.handset('a', options) };
  };
  const stateOf = (handset) => [handset.stateOf('group').name, typeStateOf(handset.stateOf('group'))];
  const TYPES = [
    [BASIC, 'T2', basic('b')],
    [PERIL, 'T3', peril('b')],
    [EMERGENCY, 'T1', emergency('b')],
  ];
  const accepted = (callType) => ({ type: ACCEPT, callId: 100, callType, groupId: GROUP, sendingUserId: user('a') });

  describe('probing', () => {
    it('10.2.2.4.2.1: starting a call sends a probe and starts TFG3 and TFG1', () => {
      const { a } = alone();
      a.act(start());
      expect(sentBy(a)).toEqual([probe()]);
      expect(timersOf(a)).toEqual({ TFG1: 150, TFG3: 40 });
      expect(stateOf(a)).toEqual(['S2', 'T0']);
    });

    it('10.2.2.4.2.2: the probe is repeated at each TFG3, with no counter, for as long as TFG1 runs', () => {
      const { scene, a } = alone({ timers: { TFG1: 300 } });
      a.act(start());
      scene.run(1000);
      expect(sendTimes(a, PROBE)).toEqual([0, 40, 80, 120, 160, 200, 240, 280]);
      expect(sendTimes(a, ANNOUNCEMENT)).toEqual([300]);
    });

    it('10.2.2.4.2.3: a probe is answered with Probe response, and a second one does not put the answer off', () => {
      const { scene, a } = handsetInCall(profile, basic('o'), {}, () => 0.5);
      scene.hear(probe());
      scene.run(39);
      scene.hear(probe());
      scene.run(100);
      expect(sentBy(a)).toEqual([announcement(basic('o'), CALL, { probeResponse: true })]);
      expect(sendTimes(a)).toEqual([2 + 41]);
    });

    it('10.2.2.4.2.3: a client that is not in the call does not answer a probe', () => {
      const scene = new Scene(profile);
      const [left, asked] = [scene.handset('left'), scene.handset('asked', { userAck: true })];
      scene.hear(probe());
      scene.hear(announcement(basic('o')));
      left.act(LEAVE);
      scene.hear(probe());
      scene.run(1000);
      expect([...left.sent, ...asked.sent]).toEqual([]);
    });
  });

  describe('originating', () => {
    it('10.2.2.4.3.1: when TFG1 expires unanswered, a new call is announced and entered as originator', () => {
      const { scene, a } = alone({}, () => 0.5);
      scene.run(2900);
      a.act(start());
      scene.run(150);
      const sdp = expect.stringContaining('c=IN IP4 239.255.0.1/255');
      const call = { callId: 32_768, originatorId: user('a'), startTime: NOW + 3, refreshInterval: 10_000, sdp };
      expect(sentBy(a, ANNOUNCEMENT)).toEqual([announcement(basic('a', 2), call)]);
      expect(a.media).toEqual({ sdp, role: 'originating' });
      expect(runningTimers(a)).toEqual(['TFG2', 'TFG6']);
      expect(stateOf(a)).toEqual(['S3', 'T2']);
    });

    it.each([
      [0, 0],
      [1 - 2 ** -32, 65_535],
    ])('10.2.2.4.3.1: the call identifier spans 0 to 65535 (X = %d)', (x, callId) => {
      const { scene, a } = alone({}, () => x);
      a.act(start());
      scene.run(150);
      expect(callOf(a).callId).toBe(callId);
    });

    it('10.2.2.4.3.1: only the first announcement asks for confirmation', () => {
      const { scene, a } = alone({ confirmMode: true });
      a.act(start());
      scene.run(13_490);
      expect(sentBy(a, ANNOUNCEMENT).map(({ confirmMode }) => confirmMode)).toEqual([true, undefined]);
    });

    it.each(TYPES)('10.2.3.4.2, 10.2.3.4.6: a new %s is stamped by its user, now, and enters %s', (callType, name) => {
      const { scene, a } = alone();
      scene.run(7000);
      a.act(start(callType));
      scene.run(150);
      expect(sentBy(a, ANNOUNCEMENT)).toMatchObject([
        { callType, lastCallTypeChangeTime: NOW + 7, lastUserToChangeCallType: user('a') },
      ]);
      expect(stateOf(a)).toEqual(['S3', name]);
    });

    it('10.2.3.4.2: a user whose alert is raised starts an emergency call, whatever type was asked for', () => {
      const { scene, a } = alone();
      a.act({ type: 'raiseAlert' });
      a.act(start(BASIC));
      scene.run(150);
      expect(sentBy(a, ANNOUNCEMENT)).toMatchObject([{ callType: EMERGENCY }]);
    });
  });

  describe('a probe that is answered', () => {
    it.each(TYPES)('10.2.2.4.3.2, 10.2.3.4.3: the %s is joined in %s, unprompted and unconfirmed', (_, name, stamp) => {
      const { scene, a } = alone({ userAck: true });
      a.act(start());
      scene.hear(announcement(stamp, CALL, { probeResponse: true, confirmMode: true }));
      scene.run(1000);
      expect(sentBy(a)).toEqual([probe()]);
      expect([callOf(a), stampOf(a), stateOf(a)]).toEqual([CALL, stamp, ['S3', name]]);
      expect(a.media).toEqual({ sdp: CALL.sdp, role: 'terminating' });
      expect(runningTimers(a)).not.toContain('TFG1');
    });

    it.each([
      [EMERGENCY, basic('b')],
      [EMERGENCY, peril('b')],
      [PERIL, basic('b')],
    ])('10.2.3.4.3: a user who wants a %s joins a lesser call and raises it at once (%#)', (wanted, running) => {
      const { scene, a } = alone();
      a.act(start(wanted));
      scene.hear(announcement(running));
      expect(sentBy(a, ANNOUNCEMENT)).toMatchObject([
        { callId: CALL.callId, callType: wanted, lastUserToChangeCallType: user('a') },
      ]);
    });

    it.each([PERIL, EMERGENCY])('10.2.3.4.3: a user who wants a %s takes on an emergency as it is', (wanted) => {
      const { scene, a } = alone();
      a.act(start(wanted));
      scene.hear(announcement(emergency('b')));
      expect([stampOf(a), sentBy(a)]).toEqual([emergency('b'), [probe()]]);
    });
  });

  describe('an incoming call', () => {
    it.each(TYPES)(
      '10.2.2.4.3.3, 10.2.3.4.5: with no prompt set, a %s is joined in %s in silence',
      (_, name, stamp) => {
        const { scene, a } = alone();
        scene.hear(announcement(stamp));
        expect([callOf(a), stampOf(a), stateOf(a), sentBy(a)]).toEqual([CALL, stamp, ['S3', name], []]);
        expect(a.media).toEqual({ sdp: CALL.sdp, role: 'terminating' });
        expect(runningTimers(a)).toEqual(expect.arrayContaining(['TFG2', 'TFG6']));
      },
    );

    it('10.2.2.4.3.3: Confirm mode is answered with the identifier and type of the call just heard', () => {
      const { scene, a } = alone();
      scene.hear(announcement(emergency('b'), CALL, { confirmMode: true }));
      expect(sentBy(a)).toEqual([accepted(EMERGENCY)]);
    });

    describe.each([
      ['S5', { confirmMode: true }, [accepted(EMERGENCY)], '10.2.2.4.3.4'],
      ['S4', {}, [], '10.2.2.4.3.5'],
    ])('that waits for the user in %s', (name, flags, confirmation, clause) => {
      const offered = (stamp = emergency('b')) => {
        const { scene, a } = alone({ userAck: true });
        scene.hear(announcement(stamp, CALL, flags));
        return { scene, a };
      };

      it('10.2.2.4.3.3, 10.2.3.4.4: prompts the user, stores the stamp, stays in T0 and runs TFG4 alone', () => {
        const { a } = offered();
        expect(eventsOf(a)).toEqual([{ type: 'callOffered', call: CALL, stamp: emergency('b') }]);
        expect([stateOf(a), stampOf(a), timersOf(a)]).toEqual([[name, 'T0'], emergency('b'), { TFG4: 30_000 }]);
        expect([a.media, a.sent]).toEqual([undefined, []]);
      });

      it(`${clause}, 10.2.3.4.6: accepting stops TFG4, joins under the stored stamp, and confirms if asked`, () => {
        const { scene, a } = offered();
        scene.run(5000);
        a.act(ANSWER);
        expect([stateOf(a), stampOf(a), sentBy(a)]).toEqual([['S3', 'T1'], emergency('b'), confirmation]);
        expect(runningTimers(a)).toEqual(['TFG13', 'TFG2', 'TFG6']);
        expect(a.media.role).toBe('terminating');
      });

      it(`${clause}: a late accept joins the call as it is now, and nothing is sent before`, () => {
        const { scene, a } = offered();
        scene.hear(end(emergency('b'), basic('c', 1)));
        scene.hear(announcement(emergency('b')));
        scene.hear(announcement(peril('c', 2)));
        scene.run(1000);
        expect([a.sent, runningTimers(a)]).toEqual([[], ['TFG4']]);
        a.act(ANSWER);
        expect(stampOf(a)).toEqual(peril('c', 2));
      });

      it(`${clause}: a late accept joins the call that has replaced the one offered`, () => {
        const { scene, a } = offered(basic('b'));
        scene.hear(announcement(basic('c'), { ...CALL, callId: 7 }));
        a.act(ANSWER);
        expect(callOf(a).callId).toBe(7);
      });

      it.each([
        ['10.2.2.4.3.7', 'rejecting', REJECT],
        ['10.2.2.4.5.1', 'leaving', LEAVE],
      ])('%s, 10.2.3.4.11: %s sends nothing, stops TFG4 and ignores the call for TFG5', (_, __, action) => {
        const { a } = offered();
        a.act(action);
        expect([stateOf(a), timersOf(a), a.sent]).toEqual([['S6', 'T0'], { TFG5: 30_000 }, []]);
      });

      it('10.2.2.4.3.8: when TFG4 expires the call is ignored for TFG5, however often it was announced', () => {
        const { scene, a } = offered();
        scene.repeat(2, announcement(emergency('b')));
        scene.run(10_000);
        expect([stateOf(a), timersOf(a), a.sent]).toEqual([['S6', 'T0'], { TFG5: 30_000 }, []]);
      });
    });

    it('10.2.2.4.3.6: the user is told who accepted, whatever call the message names', () => {
      const { scene, a } = handsetInCall(profile, basic('o'));
      scene.hear({ ...accepted(BASIC), callId: 7, sendingUserId: user('b') });
      expect(eventsOf(a)).toEqual([{ type: 'callAccepted', userId: user('b') }]);
    });

    it.each(['BROADCAST_GROUP_CALL', 'PRIVATE_CALL', 'EMERGENCY_PRIVATE_CALL'])('is not one of type %s', (callType) => {
      const { scene, a } = alone();
      scene.hear(announcement({ ...basic('b'), callType }));
      expect(stateOf(a)).toEqual(['S1', 'T0']);
    });
  });
});
