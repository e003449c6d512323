import { describe, expect, it } from 'vitest';
import {
  ANNOUNCEMENT,
  announcement,
  BASIC,
  CALL,
  clearRecords,
  correction,
  DOWNGRADE,
  EMERGENCY,
  end,
  handsetInCall,
  LEAVE,
  NOW,
  PERIL,
  priorityEnded,
  runningTimers,
  Scene,
  sendTimes,
  sentBy,
  stampOf,
  stampsOf,
  start,
  storyOf,
  upgrade,
} from '../../../test/support/scene.js';
import { PROFILES } from '../../monp/messages.js';

/** A correction always waits 41 ms, and every priority ID drawn is 32768. */
const half = () => 0.5;
const DRAWN = 32_768;

describe.each(PROFILES)('the ended priorities list in %s', (profile) => {
  const { basic, peril, emergency } = stampsOf(profile);
  const inCall = (stamp, options = {}) => handsetInCall(profile, stamp, options, half);
  const ONE_END = { counters: { CFG11: 1, CFG12: 1 } };

  /** Announces the priority again and tells whether the handset knew it for an ended one. */
  const knowsEnded = (scene, handset, stamp, call = CALL) => {
    clearRecords(handset);
    scene.hear(announcement(stamp, call));
    return storyOf(handset).includes('stalePriorityHeard');
  };
  /** A handset in a basic call in which `emergency('b')` was ended. */
  const afterEnd = () => {
    const { scene, a } = inCall(emergency('b'));
    scene.hear(end(emergency('b'), basic('c', 1)));
    return { scene, a };
  };

  describe.each([
    ['an emergency', emergency],
    ['a peril', peril],
  ])('%s is listed, and never raises the call again, once', (_, priority) => {
    const held = priority('b');
    it.each([
      ['this user has ended it (10.2.3.4.8.1, 10.2.3.4.8.4)', ({ a }) => a.act(DOWNGRADE)],
      ['its END was heard (10.2.3.4.8.3, 10.2.3.4.8.6)', ({ scene }) => scene.hear(end(held, basic('c', 1)))],
      ['it was corrected (10.2.3.4.8.11)', ({ scene }) => scene.hear(correction(held, basic('c', 1)))],
      ['its user has announced the call basic (10.2.3.4.7.2)', ({ scene }) => scene.hear(announcement(basic('b', 1)))],
      ['its user has raised anew (10.2.3.4.7.2)', ({ scene }) => scene.hear(announcement(priority('b', 1, 1)))],
      ['another user has displaced it (10.2.3.4.7.2)', ({ scene }) => scene.hear(announcement(emergency('c', 1, 1)))],
      ['it has timed out (10.2.3.4.8.8)', ({ scene }) => scene.run(600_000)],
    ])('%s', (_, stopHolding) => {
      const { scene, a } = inCall(held);
      stopHolding({ scene, a });
      const stamp = stampOf(a);
      expect(knowsEnded(scene, a, held)).toBe(true);
      expect(stampOf(a)).toEqual(stamp);
    });
  });

  it('10.2.3.4.7.1: a peril that this user raised to an emergency is listed', () => {
    const { scene, a } = inCall(peril('b'));
    a.act(upgrade(EMERGENCY));
    expect(knowsEnded(scene, a, peril('b'))).toBe(true);
  });

  it('10.2.3.4.7.2: a basic stamp is never listed, whatever ID comes with it', () => {
    const { scene, a } = afterEnd();
    expect(knowsEnded(scene, a, { ...basic('c', 1), priorityId: 900 })).toBe(false);
    scene.hear(announcement(emergency('d', 2, 0)));
    expect(stampOf(a)).toEqual(emergency('d', 2, 0));
  });

  it('10.2.3.4.10: leaving does not list the priority held', () => {
    const { scene, a } = inCall(emergency('b'));
    a.act(LEAVE);
    a.act(start());
    expect([knowsEnded(scene, a, emergency('b')), stampOf(a)]).toEqual([false, emergency('b')]);
  });

  it('10.2.2.4.5.3: the list outlasts leaving, but a client that has left corrects nobody', () => {
    const { scene, a } = afterEnd();
    a.act(LEAVE);
    expect(knowsEnded(scene, a, emergency('b'))).toBe(true);
    scene.run(1000);
    a.act(start());
    expect([stampOf(a), a.sent]).toEqual([basic('c', 1), []]);
    expect(knowsEnded(scene, a, emergency('b'))).toBe(true);
  });

  it('10.2.2.4.5.4: the list goes with the call when TFG5 expires', () => {
    const { scene, a } = afterEnd();
    a.act(LEAVE);
    scene.run(30_000);
    expect([knowsEnded(scene, a, emergency('b')), stampOf(a)]).toEqual([false, emergency('b')]);
  });

  it('10.2.3.4.9: a merge empties the list and does not list the priority that gave way', () => {
    const { scene, a } = afterEnd();
    const older = { ...CALL, callId: 7, startTime: NOW - 1 };
    scene.hear(announcement(peril('b', 2)));
    scene.hear(announcement(peril('c', 0, 1), older));
    expect(knowsEnded(scene, a, peril('b', 2), older)).toBe(false);
    expect(knowsEnded(scene, a, emergency('b'), older)).toBe(false);
  });

  it('keeps the newest 256 priorities', () => {
    const { scene, a } = inCall(basic('o'));
    for (let n = 0; n <= 257; n++) scene.hear(announcement(emergency('b', n, n)));
    expect(knowsEnded(scene, a, emergency('b', 1, 1))).toBe(true);
    expect(knowsEnded(scene, a, emergency('b', 0, 0))).toBe(false);
  });

  describe('a correction', () => {
    it('10.2.3.4.8.9, 10.2.3.4.8.10: is sent once, after X/12 s, however often the priority is announced meanwhile', () => {
      const { scene, a } = afterEnd();
      scene.hear(announcement(emergency('b')));
      scene.run(20);
      scene.hear(announcement(emergency('b')));
      scene.run(1000);
      expect(sentBy(a)).toEqual([correction(emergency('b'), basic('c', 1))]);
      expect(sendTimes(a)).toEqual([3 + 41]);
    });

    it('10.2.3.4.8.9: is not made for another call that happens to carry an ended priority', () => {
      const { scene, a } = afterEnd();
      scene.hear(announcement(emergency('d', 2, 1)));
      scene.hear(announcement(emergency('b'), { ...CALL, callId: 101 }));
      scene.run(1000);
      expect(a.sent).toEqual([]);
    });

    it('10.2.3.4.8.11: is called off when another client makes it first', () => {
      const { scene, a } = afterEnd();
      scene.hear(announcement(emergency('b')));
      scene.hear(correction(emergency('b'), basic('c', 1)));
      expect(runningTimers(a)).toEqual(['TFG2', 'TFG6']);
    });

    it.each([
      ['neither', undefined, [peril('b'), emergency('b', 1)]],
      ['one', correction(peril('b'), basic('a', 2)), [emergency('b', 1)]],
    ])('10.2.3.4.8.11: of two that are pending, with %s made by another client, the rest go out', (_, heard, rest) => {
      const { scene, a } = inCall(peril('b'), ONE_END);
      scene.hear(announcement(emergency('b', 1)));
      a.act(DOWNGRADE);
      clearRecords(a);
      scene.hear(announcement(peril('b')));
      scene.hear(announcement(emergency('b', 1)));
      if (heard) scene.hear(heard);
      scene.run(1000);
      expect(sentBy(a)).toEqual(rest.map((stale) => correction(stale, basic('a', 2))));
    });

    it('10.2.3.4.8.11: brings down a radio that missed every END, which drags nobody back up', () => {
      const scene = new Scene(profile);
      const [a, b, c] = [scene.handset('a'), scene.handset('b'), scene.handset('c')];
      a.act(start(EMERGENCY));
      scene.run(1000);
      scene.air.partition([a, b]);
      b.act(DOWNGRADE);
      scene.run(10_000);
      scene.air.heal();
      clearRecords(a, b);
      scene.run(14_000);
      expect([a, b, c].map((handset) => stampOf(handset).callType)).toEqual([BASIC, BASIC, BASIC]);
      expect([...storyOf(a), ...storyOf(b)]).not.toContain('priorityRaised');
    });
  });
});

describe('corrections in standard', () => {
  const { basic, peril, emergency } = stampsOf('standard');
  const displaced = () => {
    const { scene, a } = handsetInCall('standard', emergency('b'), {}, half);
    scene.hear(announcement(emergency('c', 1)));
    scene.hear(announcement(emergency('b')));
    return { scene, a };
  };

  it('10.2.3.4.7.2: a newer priority of the same type is announced in place of an END', () => {
    const { scene, a } = displaced();
    scene.run(1000);
    expect(sentBy(a)).toEqual([announcement(emergency('c', 1))]);
  });

  it('10.2.3.4.7.2: that announcement from another client calls the correction off', () => {
    const { scene, a } = displaced();
    scene.hear(announcement(emergency('c', 1)));
    scene.run(1000);
    expect(a.sent).toEqual([]);
  });

  it('10.2.3.4.8.6: a priority of the other type gets an END with its own time and user', () => {
    const { scene, a } = handsetInCall('standard', peril('b'), {}, half);
    scene.hear(announcement(emergency('c', 1)));
    scene.hear(announcement(peril('b')));
    scene.run(1000);
    expect(sentBy(a)).toEqual([end(peril('b'), peril('b'))]);
  });

  it('10.2.3.4.8.3: an END names no upgrade, so it also ends an earlier emergency of another user', () => {
    const { scene, a } = handsetInCall('standard', emergency('b'));
    scene.hear(end(emergency('c', 5), basic('c', 6)));
    expect(stampOf(a)).toEqual(basic('c', 6));
  });
});

describe('the Priority ID of rel13-draft', () => {
  const { basic, peril, emergency } = stampsOf('rel13-draft');
  const inCall = (stamp) => handsetInCall('rel13-draft', stamp, {}, half);

  it.each([
    ['rel13-draft', EMERGENCY, DRAWN],
    ['rel13-draft', PERIL, DRAWN],
    ['rel13-draft', BASIC, undefined],
    ['standard', EMERGENCY, undefined],
  ])(
    '10.2.3.4.2, 10.2.2.4.3.1, 10.2.2.4.4.1: in %s every announcement of a new %s has the ID %s',
    (profile, type, id) => {
      const scene = new Scene(profile, half);
      const a = scene.handset('a');
      a.act(start(type));
      scene.run(11_000);
      expect(sentBy(a, ANNOUNCEMENT).map(({ priorityId }) => priorityId)).toEqual([id, id]);
    },
  );

  it('10.2.3.4.7.1: an ID that is listed, or is about to be, is not drawn', () => {
    const { a } = inCall(basic('o'));
    for (const action of [upgrade(PERIL), upgrade(EMERGENCY), DOWNGRADE, upgrade(EMERGENCY)]) a.act(action);
    expect(new Set(sentBy(a, ANNOUNCEMENT).map(({ priorityId }) => priorityId)).size).toBe(3);
  });

  it('10.2.3.4.7.2: the greater ID settles a tie of type, time and user', () => {
    const { scene, a } = inCall(emergency('b', 0, 5));
    for (const id of [6, 4]) scene.hear(announcement(emergency('b', 0, id)));
    expect(stampOf(a).priorityId).toBe(6);
  });

  it('10.2.3.4.7.2: a later time under the same ID does not list that ID', () => {
    const { scene, a } = inCall(emergency('b'));
    scene.repeat(2, announcement(emergency('b', 1)));
    expect([stampOf(a), a.reported]).toEqual([emergency('b', 1), []]);
  });

  it('10.2.3.4.8.3: an END applies by its ID, whatever its time', () => {
    const { scene, a } = inCall(emergency('b'));
    scene.hear(end(emergency('b', 0, 1), basic('c', 9)));
    expect(stampOf(a)).toEqual(emergency('b'));
    scene.hear(end(emergency('b'), basic('c', -9)));
    expect(stampOf(a)).toEqual(basic('c', -9));
  });

  it.each([
    ['10.2.3.4.8.3: an END', end],
    ['10.2.3.4.8.11: a PRIORITY ENDED', priorityEnded],
  ])('%s that overtakes its announcement is remembered', (_, ending) => {
    const { scene, a } = inCall(basic('o'));
    scene.hear(ending(emergency('b', 1), basic('b', 2)));
    scene.hear(announcement(emergency('b', 1)));
    expect(stampOf(a)).toEqual(basic('o'));
  });

  it('10.2.3.4.8.10: a client that holds a live priority announces it, then names the ended ID', () => {
    const { scene, a } = inCall(peril('b'));
    scene.hear(announcement(emergency('c', 1)));
    scene.hear(announcement(peril('b')));
    scene.run(1000);
    expect(sentBy(a)).toEqual([announcement(emergency('c', 1)), priorityEnded(peril('b'), emergency('c', 1))]);
  });

  it('10.2.3.4.8.11: a PRIORITY ENDED for the ID held makes the call basic, whatever type it carries', () => {
    const { scene, a } = inCall(emergency('b'));
    scene.hear(priorityEnded(emergency('b'), peril('c', 1)));
    expect([stampOf(a), runningTimers(a)]).toEqual([basic('c', 1), ['TFG2', 'TFG6']]);
  });

  it.each([
    ['for another ID', priorityEnded(emergency('c', 0, 1), basic('c', 1))],
    ['for another call', priorityEnded(emergency('b'), basic('c', 1), { ...CALL, callId: 7 })],
    ['with no ID', priorityEnded({}, basic('c', 1))],
  ])('10.2.3.4.8.11: a PRIORITY ENDED %s leaves the live priority alone', (_, message) => {
    const { scene, a } = inCall(emergency('b'));
    scene.hear(message);
    scene.hear(announcement(emergency('b')));
    expect([stampOf(a), a.reported]).toEqual([emergency('b'), []]);
  });

  it('15.1.3: a priority announced without an ID takes its change time modulo 65536', () => {
    const { a } = inCall({ ...emergency('b', 3), priorityId: undefined });
    expect(stampOf(a).priorityId).toBe((NOW + 3) % 65_536);
  });
});
