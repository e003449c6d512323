import { describe, expect, it } from 'vitest';
import {
  ANSWER,
  announcement,
  BASIC,
  CALL,
  end,
  handsetInCall,
  LEAVE,
  NOW,
  probe,
  Scene,
  sendTimes,
  stampOf,
  stampsOf,
  start,
  storyOf,
  timersOf,
  upgrade,
} from '../../test/support/scene.js';
import { MAX_TIME, PROFILES } from '../monp/messages.js';
import { COUNTERS, defaultsOf, TIMERS } from './timers.js';

const ALMOST_ONE = 1 - 2 ** -32;

describe.each(PROFILES)('timers in %s', (profile) => {
  const { basic, emergency } = stampsOf(profile);

  it.each([
    ['B.3.1.1', { TFG1: 150, TFG3: 40, TFG4: 30_000, TFG5: 30_000 }],
    ['B.3.1.2', { TFG11: 1000, TFG12: 1000 }],
    ['B.3.2', { TFP1: 40, TFP2: 30_000, TFP3: 40, TFP4: 40, TFP6: 40, TFP7: 1000 }],
    ['B.3.3', { TFB1: 300_000, TFB2: 3000, TFB3: 30_000 }],
    ['B.3.4', { TFE1: 30_000, TFE2: 5000 }],
    ['C.2.1', { CFG11: 5, CFG12: 5 }],
    ['C.2.2', { CFP1: 3, CFP3: 3, CFP4: 3, CFP6: 3 }],
  ])('%s: the defaults are those of the annex', (_, defaults) => {
    expect(defaultsOf({ ...TIMERS[profile], ...COUNTERS })).toMatchObject(defaults);
  });

  it.each([
    ['B.3.1.1', { TFG4: 60_000 }],
    ['B.3.2', { TFP2: 60_000, ...(profile === 'rel13-draft' && { TFP5: 600_000 }) }],
    ['B.3.3', { TFB1: 600_000, TFB2: 10_000, TFB3: 60_000 }],
    ['B.3.4', { TFE1: 60_000, TFE2: 10_000 }],
  ])('%s: the maxima are those of the annex', (_, maxima) => {
    for (const [name, max] of Object.entries(maxima)) expect(TIMERS[profile][name].max, name).toBe(max);
  });

  it('every default lies within its range', () => {
    const ranges = Object.values({ ...TIMERS[profile], ...COUNTERS });
    expect(ranges.filter((range) => range.default < range.min || range.default > range.max)).toEqual([]);
  });

  it.each([
    [10_000, 0, 6666],
    [10_000, 0.5, 10_000],
    [10_000, ALMOST_ONE, 13_333],
    [3000, 0.5, 3000],
  ])('10.2.2.4.1.1.1: TFG2 is the refresh interval (%d) times 2/3 + 2X/3 (X = %d)', (refreshInterval, x, expected) => {
    const scene = new Scene(profile, () => x);
    const a = scene.handset('a');
    scene.hear(announcement(basic('o'), { ...CALL, refreshInterval }));
    expect(timersOf(a).TFG2).toBe(expected);
  });

  it('10.2.2.4.1.1.1: X is drawn anew for each period', () => {
    const { scene, a } = handsetInCall(profile, basic('o'));
    scene.run(100_000);
    const times = sendTimes(a);
    expect(new Set(times.slice(1).map((at, index) => at - times[index])).size).toBeGreaterThan(5);
  });

  it.each([0, 10, 999])('10.2.2.4.1.1.1: a refresh interval of %d ms does not flood the channel', (refreshInterval) => {
    const scene = new Scene(profile, () => 0.5);
    const a = scene.handset('a');
    scene.hear(announcement(basic('o'), { ...CALL, refreshInterval }));
    expect(timersOf(a).TFG2).toBe(10_000);
  });

  it.each([
    [0.25, 20],
    [ALMOST_ONE, 83],
  ])('10.2.2.4.1.1.2: after a probe TFG2 is X/12 s (X = %d)', (x, expected) => {
    const { scene, a } = handsetInCall(profile, basic('o'), {}, () => x);
    scene.hear(probe());
    expect(timersOf(a).TFG2).toBe(expected);
  });

  it.each([
    [0, 0],
    [0.5, 41],
    [0.99, 82],
  ])('10.2.3.1.1: a correction waits X/12 s (X = %d)', (x, expected) => {
    const { scene, a } = handsetInCall(profile, emergency('b'), {}, () => x);
    scene.hear(end(emergency('b'), basic('b', 1)));
    scene.hear(announcement(emergency('b')));
    scene.run(1000);
    expect(sendTimes(a)).toEqual([3 + expected]);
  });

  const joinedCallFrom = (startTime) => {
    const scene = new Scene(profile);
    const a = scene.handset('a', { timers: { TFG6: 100_000 } });
    scene.hear(announcement(basic('o'), { ...CALL, startTime }));
    return a;
  };

  it('10.2.2.4.1.2: TFG6 is the maximum duration less the age of the call', () => {
    expect(timersOf(joinedCallFrom(NOW - 30)).TFG6).toBe(70_000);
  });

  it('10.2.2.4.1.2: a TFG6 that comes out negative expires at once', () => {
    expect(storyOf(joinedCallFrom(NOW - 101))).toEqual(['callJoined', 'callLeft:timeLimit']);
  });

  it('10.2.2.4.1.2: a start time in the future does not make TFG6 longer than the maximum', () => {
    expect(timersOf(joinedCallFrom(MAX_TIME)).TFG6).toBe(100_000);
  });

  it('10.2.2.4.3.1: the originator runs TFG6 in full', () => {
    const scene = new Scene(profile);
    const a = scene.handset('a', { timers: { TFG6: 100_000 } });
    scene.run(7000);
    a.act(start());
    scene.run(150);
    expect(timersOf(a).TFG6).toBe(100_000);
  });

  it.each([
    ['10.2.2.4.3.4', { confirmMode: true }],
    ['10.2.2.4.3.5', {}],
  ])('%s: accepting calculates TFG6 from the stored start time', (_, flags) => {
    const scene = new Scene(profile);
    const a = scene.handset('a', { userAck: true, timers: { TFG6: 100_000 } });
    scene.hear(announcement(basic('o'), { ...CALL, startTime: NOW - 30 }, flags));
    scene.run(20_000);
    a.act(ANSWER);
    expect(timersOf(a).TFG6).toBe(50_000);
  });

  it('10.2.2.4.5.3: a rejoin calculates TFG6 from the stored start time', () => {
    const { scene, a } = handsetInCall(profile, basic('o'), { timers: { TFG6: 100_000 } });
    a.act(LEAVE);
    scene.run(20_000);
    a.act(start());
    expect(timersOf(a).TFG6).toBe(80_000);
  });
});

describe.each([
  ['emergency', 'TFG13', 200_000],
  ['peril', 'TFG14', 100_000],
])('the implicit downgrade of %s', (kind, timer, limit) => {
  describe('in standard', () => {
    const { basic, [kind]: priority } = stampsOf('standard');
    const inCall = (stamp) => handsetInCall('standard', stamp, { timers: { TFG13: 200_000, TFG14: 100_000 } });

    it(`B.3.1.2: ${timer} is the group's limit less the age of the stamp`, () => {
      expect(timersOf(inCall(priority('b', -30)).a)[timer]).toBe(limit - 30_000);
    });

    it(`B.3.1.2: a ${timer} that comes out negative expires at once`, () => {
      expect(stampOf(inCall(priority('b', -201)).a).callType).toBe(BASIC);
    });

    it(`10.2.3.4.7.1: an upgrade calculates ${timer} from the new stamp, not the one before`, () => {
      const { a } = inCall(basic('o', -500));
      a.act(upgrade(priority('a').callType));
      expect(timersOf(a)[timer]).toBe(limit);
    });

    it(`10.2.3.4.7.2: a newer stamp of the same type starts ${timer} again`, () => {
      const { scene, a } = inCall(priority('b', -30));
      scene.hear(announcement(priority('c', -10)));
      expect(timersOf(a)[timer]).toBe(limit - 10_000);
    });
  });

  describe('in rel13-draft', () => {
    const { [kind]: priority } = stampsOf('rel13-draft');

    it('B.3.1.2, 10.2.3.4.5: TFG13 is 600 s however old the stamp, and TFG14 does not run', () => {
      const { a } = handsetInCall('rel13-draft', priority('b', -5000));
      expect([timersOf(a).TFG13, timersOf(a).TFG14]).toEqual([600_000, undefined]);
    });

    it('10.2.3.4.7.2: a new stamp starts TFG13 in full, and a repeat does not', () => {
      const { scene, a } = handsetInCall('rel13-draft', priority('b'));
      scene.repeat(3, announcement(priority('c', 1, 1)));
      expect(timersOf(a).TFG13).toBe(580_000);
    });

    it('10.2.3.4.3: the answer to a probe starts TFG13', () => {
      const scene = new Scene('rel13-draft');
      const a = scene.handset('a');
      a.act(start());
      scene.hear(announcement(priority('b'), CALL, { probeResponse: true }));
      expect(timersOf(a).TFG13).toBe(600_000);
    });

    it('10.2.3.4.2: the client that starts the call runs TFG13 too', () => {
      const scene = new Scene('rel13-draft');
      const a = scene.handset('a');
      a.act(start(priority('a').callType));
      scene.run(150);
      expect(timersOf(a).TFG13).toBe(600_000);
    });
  });
});
