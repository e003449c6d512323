import { describe, expect, it } from 'vitest';
import {
  ANNOUNCEMENT,
  announcement,
  BASIC,
  CALL,
  DOWNGRADE,
  EMERGENCY,
  end,
  eventsOf,
  handsetInCall,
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
  upgrade,
} from '../../../test/support/scene.js';
import { MAX_TIME, PROFILES } from '../../monp/messages.js';
import { typeStateOf } from './state.js';

describe.each(PROFILES)('call type control in %s', (profile) => {
  const { basic, peril, emergency } = stampsOf(profile);
  const drafted = profile === 'rel13-draft';
  /** TFG2 is always 10 s, and every priority ID drawn is 32768. */
  const inCall = (stamp, options = {}) => handsetInCall(profile, stamp, options, () => 0.5);
  const DRAWN = 32_768;
  const typeOf = (handset) => typeStateOf(handset.stateOf('group'));
  const PERIL_TIMER = drafted ? 'TFG13' : 'TFG14';

  describe('upgrading', () => {
    it.each([
      ['a basic call to an emergency', basic('o'), emergency('a', 5, DRAWN), 'T1', 'TFG13'],
      ['a peril to an emergency', peril('b'), emergency('a', 5, DRAWN), 'T1', 'TFG13'],
      ['a basic call to a peril', basic('o'), peril('a', 5, DRAWN), 'T3', PERIL_TIMER],
    ])('10.2.3.4.7.1: raising %s stamps it, announces it once and restarts TFG2', (_, held, raised, name, timer) => {
      const { scene, a } = inCall(held);
      scene.run(5000);
      a.act(upgrade(raised.callType));
      expect([typeOf(a), runningTimers(a), timersOf(a).TFG2]).toEqual([name, [timer, 'TFG2', 'TFG6'], 10_000]);
      scene.run(9999);
      expect(sentBy(a, ANNOUNCEMENT)).toEqual([announcement(raised)]);
    });

    it('10.2.3.4.7.1: only the draft ends a peril on the way to an emergency, once, under its old stamp', () => {
      const { scene, a } = inCall(peril('b'));
      a.act(upgrade(EMERGENCY));
      scene.run(5000);
      const ending = drafted ? [end(peril('b'), peril('b'))] : [];
      expect(sentBy(a)).toEqual([...ending, announcement(emergency('a', 1, DRAWN))]);
    });

    it('10.2.3.4.7.1: an upgrade does not put off the answer to a probe', () => {
      const { scene, a } = inCall(basic('o'));
      scene.hear(probe());
      a.act(upgrade(EMERGENCY));
      scene.run(84);
      expect(sentBy(a).at(-1)).toMatchObject({ callType: EMERGENCY, probeResponse: true });
    });

    it.each([
      [emergency('b'), EMERGENCY],
      [emergency('b'), PERIL],
      [peril('b'), PERIL],
    ])('10.2.3.4.7.1: an upgrade that raises nothing is refused (%#)', (held, wanted) => {
      const { a } = inCall(held);
      expect(a.act(upgrade(wanted))).toMatchObject({ code: 'wrong-state' });
      expect([stampOf(a), a.sent]).toEqual([held, []]);
    });

    it('10.2.3.4.7.1: an upgrade that is lost reaches the group within one period', () => {
      const scene = new Scene(profile);
      const [a, b] = [scene.handset('a'), scene.handset('b')];
      a.act(start());
      scene.run(1000);
      scene.air.partition();
      a.act(upgrade(EMERGENCY));
      scene.air.heal();
      scene.run(13_335);
      expect([typeOf(b), stampOf(b)]).toEqual(['T1', stampOf(a)]);
    });
  });

  describe('the time of a local change', () => {
    it('10.2.3.4.7.1, 10.2.3.4.8.1: changes within one second are dated a second apart', () => {
      const { a } = inCall(basic('o'));
      for (const action of [upgrade(EMERGENCY), DOWNGRADE, upgrade(PERIL)]) a.act(action);
      expect(sentBy(a).map(({ lastCallTypeChangeTime }) => lastCallTypeChangeTime - NOW)).toEqual([1, 2, 3]);
    });

    it.each([
      ['an announcement', announcement(basic('c', 60))],
      ['an END', end(peril('c'), basic('c', 60))],
    ])('10.2.3.4.8.1: it follows the time in %s, even one that changed nothing', (_, message) => {
      const { scene, a } = inCall(emergency('b'));
      scene.hear(message);
      a.act(DOWNGRADE);
      expect(stampOf(a)).toEqual(basic('a', 61));
    });

    it('15.2.15: it stops at the greatest time that the IE can carry', () => {
      const { a } = inCall({ ...basic('o'), changedAt: MAX_TIME });
      a.act(upgrade(EMERGENCY));
      expect(sentBy(a)).toMatchObject([{ callType: EMERGENCY, lastCallTypeChangeTime: MAX_TIME }]);
    });
  });

  describe('an announcement of the same call', () => {
    it.each([
      ['the same user raised it later', basic('b'), emergency('b', 1)],
      ['the same user lowered it later', emergency('b'), basic('b', 1)],
      ['the same user lowered it to a peril later', emergency('b'), peril('b', 1)],
      ['the same user raised it again, under a new ID', emergency('b'), emergency('b', 1, 1)],
      ['the same user raised it within the second', basic('b'), emergency('b')],
      ['another user set the same type later', emergency('c'), emergency('b', 1, 1)],
      ['another user made it basic later', basic('c'), basic('b', 1)],
      ['a user with a greater ID set the same type in the same second', emergency('b'), emergency('c', 0, 1)],
      ['that ID is greater in UTF-8, though not in UTF-16', emergency('\uff21'), emergency('\u{1f692}', 0, 1)],
      ['another user raised a basic call to an emergency, even earlier', basic('b'), emergency('c', -9)],
      ['another user raised a peril to an emergency, even earlier', peril('b'), emergency('c', -9)],
      ['another user raised a basic call to a peril, even earlier', basic('b'), peril('c', -9)],
    ])('10.2.3.4.7.2: is adopted if %s', (_, held, heard) => {
      const { scene, a } = inCall(held);
      scene.hear(announcement(heard));
      expect([stampOf(a), a.sent]).toEqual([heard, []]);
      const timers = { [BASIC]: [], [PERIL]: [PERIL_TIMER], [EMERGENCY]: ['TFG13'] }[heard.callType];
      expect(runningTimers(a)).toEqual([...timers, 'TFG2', 'TFG6']);
    });

    it.each([
      ['the same user raised it earlier', basic('b'), emergency('b', -1)],
      ['the same user lowered it earlier', emergency('b'), basic('b', -1)],
      ['the same user lowered it within the second', emergency('b'), basic('b')],
      ['another user set the same type earlier', emergency('b'), emergency('c', -1, 901)],
      ['a user with a smaller ID set the same type in the same second', emergency('c'), emergency('b', 0, 901)],
      ['another user has it basic, even later', emergency('b'), basic('c', 9)],
      ['another user has it a peril, even later', emergency('b'), peril('c', 9)],
    ])('10.2.3.4.7.2: is passed over if %s', (_, held, heard) => {
      const { scene, a } = inCall(held);
      scene.hear(announcement(heard));
      expect([stampOf(a), a.reported]).toEqual([held, []]);
    });

    it('10.2.3.4.7.2: two users who upgrade in the same second agree, so that one END ends it for both', () => {
      const scene = new Scene(profile);
      const [a, b] = [scene.handset('a'), scene.handset('b')];
      scene.hear(announcement(basic('o')));
      a.act(upgrade(EMERGENCY));
      b.act(upgrade(EMERGENCY));
      scene.run(1);
      expect(stampOf(a)).toEqual(stampOf(b));
      a.act(DOWNGRADE);
      scene.run(1);
      expect([typeOf(a), typeOf(b)]).toEqual(['T2', 'T2']);
    });
  });

  describe.each([
    ['an emergency', emergency, 'TFG11', 'CFG11', 'TFG13', ['10.2.3.4.8.1', '10.2.3.4.8.2', '10.2.3.4.8.3']],
    ['a peril', peril, 'TFG12', 'CFG12', PERIL_TIMER, ['10.2.3.4.8.4', '10.2.3.4.8.5', '10.2.3.4.8.6']],
  ])('ending %s', (_, priority, repeatTimer, counter, limitTimer, [downgrading, repeating, receiving]) => {
    const expiring = limitTimer === 'TFG14' ? '10.2.3.4.8.9' : '10.2.3.4.8.8';
    const held = priority('b');

    it(`${downgrading}: a downgrade stamps the call basic, sends the END and swaps ${limitTimer} for ${repeatTimer}`, () => {
      const { scene, a } = inCall(held);
      scene.run(5000);
      a.act(DOWNGRADE);
      expect([typeOf(a), sentBy(a)]).toEqual(['T2', [end(held, basic('a', 5))]]);
      expect(stampOf(a)).toStrictEqual(basic('a', 5));
      expect(runningTimers(a)).toEqual([repeatTimer, 'TFG2', 'TFG6']);
    });

    it(`${repeating}: the END goes out five times, a second apart, unchanged by what is heard meanwhile`, () => {
      const { scene, a } = inCall(held);
      a.act(DOWNGRADE);
      scene.hear(announcement(basic('c', 50)));
      scene.run(9000);
      expect(sentBy(a)).toEqual(Array(5).fill(end(held, basic('a', 1))));
      expect(sendTimes(a)).toEqual([1, 1001, 2001, 3001, 4001]);
    });

    it.each([
      [1, [1]],
      [2, [1, 301]],
    ])(`${repeating}: a limit of %d on ${counter} means that many sends in all`, (limit, times) => {
      const { scene, a } = inCall(held, { counters: { [counter]: limit }, timers: { [repeatTimer]: 300 } });
      a.act(DOWNGRADE);
      scene.run(9000);
      expect(sendTimes(a)).toEqual(times);
    });

    it.each([
      ['this user', ({ a }) => a.act(upgrade(PERIL))],
      ['another user', ({ scene }) => scene.hear(announcement(emergency('c', -5, 1)))],
    ])(`${repeating}: the repeats stop when %s raises the call again`, (_, raise) => {
      const { scene, a } = inCall(held);
      a.act(DOWNGRADE);
      raise({ scene, a });
      expect(runningTimers(a)).not.toContain(repeatTimer);
      scene.run(9000);
      expect(sentBy(a, end(held, held).type)).toHaveLength(1);
    });

    it(`${receiving}: its END makes the call basic, under the END's time and user, and stops ${limitTimer}`, () => {
      const { scene, a } = inCall(held);
      scene.hear(end(held, basic('c', 3)));
      expect([runningTimers(a), a.sent]).toEqual([['TFG2', 'TFG6'], []]);
      expect(eventsOf(a)).toStrictEqual([
        { type: 'priorityEnded', ended: held, stamp: basic('c', 3), cause: 'person' },
      ]);
      expect(stampOf(a)).toStrictEqual(basic('c', 3));
    });

    it(`${receiving}: an END from the second of the upgrade applies`, () => {
      const { scene, a } = inCall(held);
      scene.hear(end(held, basic('c')));
      expect(typeOf(a)).toBe('T2');
    });

    it.each([
      ['another call', end(held, basic('c', 3), { ...CALL, callId: 7 })],
      ['another group', { ...end(held, basic('c', 3)), groupId: 'sip:fire-2@example.org' }],
      ['an earlier upgrade', end(priority('b', -9, 1), basic('b', -1))],
      ['the other priority', end(priority === peril ? emergency('b') : peril('b'), basic('c', 3))],
    ])(`${receiving}: the END of %s does not apply`, (_, message) => {
      const { scene, a } = inCall(held);
      scene.hear(message);
      expect(stampOf(a)).toEqual(held);
    });

    it(`${expiring}: when ${limitTimer} expires the call is basic, under the same user, and nothing is sent`, () => {
      const { scene, a } = inCall(held, { timers: { [limitTimer]: 5000 } });
      scene.run(4999);
      expect(stampOf(a)).toEqual(held);
      scene.run(1);
      expect([stampOf(a), a.sent, storyOf(a)]).toEqual([basic('b', 5), [], ['priorityEnded:timeLimit']]);
    });

    it(`${expiring}: the client that times out first brings the others down, and is not raised again`, () => {
      const { scene, a } = inCall(held, { timers: { [limitTimer]: 5000 } });
      const b = scene.handset('patient');
      scene.hear(announcement(held));
      scene.run(14_000);
      expect([typeOf(a), typeOf(b)]).toEqual(['T2', 'T2']);
      expect(storyOf(a)).not.toContain('priorityRaised');
    });
  });

  it('10.2.3.4.8.1: a basic call cannot be downgraded', () => {
    const { a } = inCall(basic('o'));
    expect([a.act(DOWNGRADE).code, a.sent]).toEqual(['wrong-state', []]);
  });
});
