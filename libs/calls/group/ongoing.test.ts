import { describe, expect, it } from 'vitest';
import {
  ANNOUNCEMENT,
  announcement,
  BASIC,
  CALL,
  callOf,
  clearRecords,
  DOWNGRADE,
  EMERGENCY,
  handsetInCall,
  LEAVE,
  NOW,
  PERIL,
  probe,
  runningTimers,
  Scene,
  sendTimes,
  sentBy,
  stampOf,
  stampsOf,
  start,
  storyOf,
  timersOf,
  user,
} from '../../../test/support/scene.js';
import { PROFILES } from '../../monp/messages.js';
import { typeStateOf } from './state.js';

describe.each(PROFILES)('an ongoing group call in %s', (profile) => {
  const { basic, peril, emergency } = stampsOf(profile);
  /** TFG2 is always 10 s, and 41 ms after a probe. */
  const inCall = (stamp = basic('o'), options = {}) => handsetInCall(profile, stamp, options, () => 0.5);
  const nameOf = (handset) => handset.stateOf('group').name;

  describe('periodic announcements', () => {
    it('10.2.2.4.4.1: each expiry of TFG2 announces the stored call and stamp', () => {
      const { scene, a } = inCall(emergency('b'));
      scene.run(20_000);
      expect(sentBy(a)).toEqual([announcement(emergency('b')), announcement(emergency('b'))]);
      expect(sendTimes(a)).toEqual([10_001, 20_001]);
    });

    it('10.2.2.4.4.1: Probe response is sent once, and the next probe is answered again', () => {
      const { scene, a } = inCall();
      scene.hear(probe());
      scene.run(11_000);
      scene.hear(probe());
      scene.run(100);
      expect(sentBy(a).map(({ probeResponse }) => probeResponse)).toEqual([true, undefined, true]);
    });

    it('10.2.2.4.4.2: an identical announcement restarts TFG2', () => {
      const { scene, a } = inCall();
      scene.run(5000);
      scene.hear(announcement(basic('o')));
      expect(timersOf(a).TFG2).toBe(10_000);
    });

    it.each([
      ['start time', announcement(basic('o'), { ...CALL, startTime: NOW + 1 })],
      ['call identifier', announcement(basic('o'), { ...CALL, callId: 101 })],
      ['type', announcement(peril('o'))],
      ['change time', announcement(basic('o', 1))],
      ['last user', announcement(basic('p'))],
    ])('10.2.2.4.4.2: one with another %s does not, even if its stamp is then adopted', (_, message) => {
      const { scene, a } = inCall();
      scene.run(4999);
      scene.hear(message);
      expect(timersOf(a).TFG2).toBe(5000);
    });

    it('10.2.2.4.4.2: a pending answer to a probe is called off only by another answer', () => {
      const { scene, a } = inCall();
      scene.hear(probe());
      scene.hear(announcement(basic('o')));
      expect(timersOf(a).TFG2).toBe(40);
      scene.hear(announcement(basic('o'), CALL, { probeResponse: true }));
      scene.run(10_000);
      expect(sentBy(a)).toEqual([announcement(basic('o'))]);
    });

    it('10.2.2.4.4.2: a group of any size makes about one announcement in each period', () => {
      const scene = new Scene(profile);
      const handsets = [...'abcdef'].map((name) => scene.handset(name));
      handsets[0].act(start());
      scene.run(600_000);
      const count = handsets.flatMap((handset) => sentBy(handset, ANNOUNCEMENT)).length;
      expect(count).toBeGreaterThanOrEqual(600 / 13.34);
      expect(count).toBeLessThanOrEqual(600 / 6.66);
    });
  });

  describe('leaving', () => {
    it('10.2.2.4.5.1, 10.2.3.4.10: leaving closes media, sends nothing, returns to T0 and runs TFG5 alone', () => {
      const { a } = inCall(emergency('b'));
      a.act(LEAVE);
      expect([nameOf(a), typeStateOf(a.stateOf('group')), timersOf(a)]).toEqual(['S6', 'T0', { TFG5: 30_000 }]);
      expect([a.media, a.sent]).toEqual([undefined, []]);
    });

    it('10.2.3.4.10: leaving stops the repeats of an END and a pending correction', () => {
      const { scene, a } = inCall(emergency('b'));
      a.act(DOWNGRADE);
      scene.hear(announcement(emergency('b')));
      a.act(LEAVE);
      expect(runningTimers(a)).toEqual(['TFG5']);
    });

    it.each([100, 7])(
      '10.2.2.4.5.2: after leaving, an announcement of call %d is stored and restarts TFG5',
      (callId) => {
        const { scene, a } = inCall();
        a.act(LEAVE);
        scene.run(20_000);
        scene.hear(announcement(basic('o'), { ...CALL, callId }));
        expect([nameOf(a), callOf(a).callId, timersOf(a), a.sent]).toEqual(['S6', callId, { TFG5: 30_000 }, []]);
      },
    );

    it('10.2.2.4.5.2: a user who left is told of a raised priority and of a new call, but not of repeats', () => {
      const { scene, a } = inCall();
      a.act(LEAVE);
      clearRecords(a);
      scene.repeat(2, announcement(basic('o')));
      scene.repeat(2, announcement(emergency('b', 1)));
      scene.repeat(2, announcement(basic('c'), { ...CALL, callId: 7 }));
      expect([storyOf(a), nameOf(a)]).toEqual([['priorityRaised', 'callOffered'], 'S6']);
    });

    it('10.2.2.4.5.3: starting a call that was left rejoins it without a probe, under its present stamp', () => {
      const { scene, a } = inCall();
      a.act(LEAVE);
      scene.hear(announcement(emergency('b', 1)));
      a.act(start());
      expect([nameOf(a), callOf(a), stampOf(a), a.sent]).toEqual(['S3', CALL, emergency('b', 1), []]);
      expect(runningTimers(a)).toEqual(['TFG13', 'TFG2', 'TFG6']);
      expect(a.media).toEqual({ sdp: CALL.sdp, role: 'terminating' });
    });

    it('10.2.2.4.5.3: rejoining with an emergency raises the call at once', () => {
      const { a } = inCall();
      a.act(LEAVE);
      a.act(start(EMERGENCY));
      expect(sentBy(a)).toMatchObject([{ type: ANNOUNCEMENT, callId: CALL.callId, callType: EMERGENCY }]);
    });

    it('10.2.2.4.5.3: a new emergency is not lost by rejoining an old one that is out of time', () => {
      const { scene, a } = inCall(emergency('b'), { timers: { TFG13: 20_000 } });
      a.act(LEAVE);
      scene.run(25_000);
      a.act(start(EMERGENCY));
      scene.run(19_000);
      expect(stampOf(a).callType).toBe(EMERGENCY);
    });

    it('10.2.2.2: a probe that was pending on leaving is forgotten by the rejoin', () => {
      const { scene, a } = inCall();
      scene.hear(probe());
      a.act(LEAVE);
      a.act(start());
      scene.run(10_000);
      expect(sentBy(a)).toEqual([announcement(basic('o'))]);
    });

    it('10.2.2.4.5.4: when TFG5 expires the call is forgotten, and its next announcement is an incoming call', () => {
      const { scene, a } = inCall();
      a.act(LEAVE);
      scene.run(30_000);
      expect([a.station.count('group'), timersOf(a)]).toEqual([0, {}]);
      scene.hear(announcement(basic('o')));
      expect(nameOf(a)).toBe('S3');
    });

    it('10.2.2.4.5.9: when TFG6 expires the call is left', () => {
      const { scene, a } = inCall(basic('o'), { timers: { TFG6: 5000 } });
      scene.run(5000);
      expect([nameOf(a), timersOf(a), a.media, a.sent]).toEqual(['S6', { TFG5: 30_000 }, undefined, []]);
      expect(storyOf(a)).toEqual(['callLeft:timeLimit']);
    });

    it('10.2.2.4.5.3: a call that is out of time is not rejoined: a new one is started', () => {
      const { scene, a } = inCall(basic('o'), { timers: { TFG6: 5000 } });
      scene.run(5000);
      a.act(start());
      expect([nameOf(a), timersOf(a)]).toEqual(['S2', { TFG1: 150, TFG3: 40 }]);
      scene.run(150);
      expect(callOf(a).originatorId).toBe(user('a'));
    });
  });

  describe('leaving while probing', () => {
    const released = () => {
      const scene = new Scene(profile);
      const a = scene.handset('a');
      a.act(start(EMERGENCY));
      scene.run(50);
      a.act(LEAVE);
      clearRecords(a);
      return { scene, a };
    };

    it('10.2.2.4.5.5: stops TFG3 and leaves TFG1 running', () => {
      const { a } = released();
      expect([nameOf(a), timersOf(a)]).toEqual(['S7', { TFG1: 100 }]);
    });

    it('10.2.2.4.5.6: starting again probes afresh, for the type now asked for', () => {
      const { scene, a } = released();
      a.act(start(BASIC));
      expect([nameOf(a), timersOf(a), sentBy(a)]).toEqual(['S2', { TFG1: 150, TFG3: 40 }, [probe()]]);
      scene.run(150);
      expect(stampOf(a)).toStrictEqual(basic('a'));
    });

    it('10.2.2.4.5.7: an announcement is then stored and ignored', () => {
      const { scene, a } = released();
      scene.hear(announcement(peril('b')));
      expect([nameOf(a), callOf(a), stampOf(a), timersOf(a)]).toEqual(['S6', CALL, peril('b'), { TFG5: 30_000 }]);
    });

    it('10.2.2.4.5.8: when TFG1 expires no call is made and nothing is kept', () => {
      const { scene, a } = released();
      scene.run(100);
      expect([a.station.count('group'), timersOf(a), a.sent]).toEqual([0, {}, []]);
    });
  });

  describe('merging', () => {
    const other = (changes) => ({ ...CALL, originatorId: user('p'), sdp: 'v=1', ...changes });
    const [OLDER, YOUNGER] = [other({ callId: 200, startTime: NOW - 1 }), other({ callId: 1, startTime: NOW + 1 })];

    it.each([
      ['is an emergency against a peril', peril('o'), emergency('p'), YOUNGER],
      ['is a peril against a basic call', basic('o'), peril('p'), YOUNGER],
      ['is of the same type and started earlier', emergency('o'), emergency('p', -1, 901), OLDER],
      ['started in the same second with a smaller identifier', basic('o'), basic('p'), other({ callId: 99 })],
      ['differs only by a smaller originator', basic('o'), basic('n'), other({ originatorId: user('n') })],
    ])('10.2.2.4.6.1, 10.2.3.4.9: another call wins, with its stamp, if it %s', (_, held, heard, call) => {
      const { scene, a } = inCall(held);
      scene.hear(announcement(heard, call));
      expect([callOf(a), stampOf(a), a.media]).toEqual([call, heard, { sdp: 'v=1', role: 'terminating' }]);
      expect(storyOf(a)).toEqual(['callMerged']);
    });

    it.each([
      ['has a lower type, however old', emergency('o'), peril('p'), OLDER],
      ['started later', basic('o'), basic('p', 1), YOUNGER],
      ['has a greater identifier', basic('o'), basic('n'), other({ callId: 101, originatorId: user('n') })],
      ['differs only by a greater originator', basic('o'), basic('p'), other({})],
    ])('10.2.2.4.6.1: another call changes nothing if it %s', (_, held, heard, call) => {
      const { scene, a } = inCall(held);
      scene.hear(announcement(heard, call));
      expect([callOf(a), stampOf(a), a.reported]).toEqual([CALL, held, []]);
    });

    it('10.2.2.4.6.1: the timers are those of the winning call, and its originator gives up that role', () => {
      const scene = new Scene(profile, () => 0.5);
      const a = scene.handset('a', { timers: { TFG6: 100_000 } });
      a.act(start(PERIL));
      scene.run(5000);
      a.act(DOWNGRADE);
      scene.hear(announcement(basic('p'), other({ startTime: NOW - 20 })));
      expect([timersOf(a), a.media.role]).toEqual([{ TFG2: 10_000, TFG6: 75_000 }, 'terminating']);
    });
  });
});
