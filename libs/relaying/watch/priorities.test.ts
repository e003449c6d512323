import { describe, expect, it } from 'vitest';
import {
  ANNOUNCEMENT,
  ANSWER,
  announcement,
  BASIC,
  CALL,
  clearRecords,
  correction,
  DOWNGRADE,
  EMERGENCY,
  EMERGENCY_END,
  end,
  eventsOf,
  LEAVE,
  NOW,
  NOW_MS,
  OTHER_RELAY,
  probe,
  relayInCall,
  Scene,
  sentBy,
  shownBy,
  stampOf,
  stampsOf,
  start,
  storyOf,
  timersOf,
  upgrade,
  user,
} from '../../../test/support/scene.js';
import { PROFILES } from '../../monp/messages.js';
import { isOverdue } from './watched-call.js';

const HOUR = 3_600_000;

describe.each(PROFILES)('in %s', (profile) => {
  const { basic, peril, emergency } = stampsOf(profile);
  const drafted = profile === 'rel13-draft';
  /** Unless a test says otherwise the relay may correct, so that its silence proves something. */
  const inCall = (stamp, options = {}) => relayInCall(profile, stamp, { correctEndedPriority: true, ...options });
  const SHORT_LIMITS = { timers: drafted ? { TFG13: 20_000 } : { TFG13: 20_000, TFG14: 20_000 } };
  const overdue = (relay) => isOverdue(relay.stateOf('group').notes);
  const correctionsBy = (relay) => sentBy(relay).filter(({ type }) => type !== ANNOUNCEMENT);

  describe('a relay never ends an emergency that no person ended', () => {
    it.each([
      ['1970', -NOW],
      ['2126', 3_155_760_000],
    ])('shows for an hour the emergency of a radio whose clock says %s, and sends nothing that lowers it', (_, off) => {
      const scene = new Scene(profile);
      const relay = scene.relay('dispatch', { correctEndedPriority: true, timers: { TFG6: HOUR / 2 } });
      const [stamp, call] = [emergency('b', off), { ...CALL, startTime: NOW + off }];
      relay.observers.push(() => expect(shownBy(relay)).toEqual(stamp));
      scene.hear(announcement(stamp, call));
      // Every second announcement is lost, and a probe gives the relay a further chance to speak.
      for (let elapsed = 0; elapsed < HOUR; elapsed += 20_000) {
        scene.hear(probe());
        scene.run(19_998);
        scene.hear(announcement(stamp, call));
      }
      expect(storyOf(relay)).toEqual(['callStarted']);
      expect(relay.sent.length).toBeGreaterThan(0);
      for (const message of sentBy(relay)) expect(message).toMatchObject(announcement(stamp, call));
    });

    it('leaves a handset whose clock says 1970 in its emergency for an hour', () => {
      const scene = new Scene(profile);
      const radio = scene.handset('a', { timers: { TFG13: 2 * HOUR } }, -NOW_MS);
      const relay = scene.relay('dispatch', { correctEndedPriority: true });
      radio.act(start(EMERGENCY));
      scene.run(HOUR);
      expect([stampOf(radio).callType, shownBy(relay).callType]).toEqual([EMERGENCY, EMERGENCY]);
      expect(storyOf(relay)).toEqual(['callStarted']);
    });

    it.each([
      ['TFG6', basic('o', -NOW), { timers: { TFG6: 20_000 } }],
      ['the limit of an emergency', emergency('b', -NOW), SHORT_LIMITS],
      ['the limit of a peril', peril('b', -NOW), SHORT_LIMITS],
    ])('runs %s from when it first heard, then stops announcing and changes nothing', (_, stamp, options) => {
      const { scene, relay } = inCall(stamp, options);
      scene.repeat(1, announcement(stamp));
      scene.run(9999);
      expect(overdue(relay)).toBe(false);
      scene.run(1);
      expect(overdue(relay)).toBe(true);
      scene.hear(probe());
      scene.run(30_000);
      scene.repeat(1, announcement(stamp));
      expect([shownBy(relay), relay.sent, relay.reported]).toEqual([stamp, [], []]);
    });

    it('does not start that time again when it rejoins', () => {
      const { scene, relay } = inCall(emergency('b'), SHORT_LIMITS);
      relay.act(LEAVE);
      scene.run(15_000);
      relay.act(ANSWER);
      expect(timersOf(relay).TFG13).toBe(5000);
    });

    it('gives a new emergency its full time', () => {
      const { scene, relay } = inCall(emergency('b'), SHORT_LIMITS);
      scene.repeat(3, announcement(emergency('b')));
      scene.hear(announcement(emergency('c', 1, 1)));
      expect([overdue(relay), timersOf(relay).TFG13]).toEqual([false, 20_000]);
    });

    it('shows a higher rank whatever its date, even against a later stamp of the same user', () => {
      const { scene, relay } = inCall(basic('b'));
      scene.repeat(30, announcement(emergency('b', -NOW)), announcement(basic('b')));
      expect([storyOf(relay), shownBy(relay), relay.sent]).toEqual([['priorityRaised'], emergency('b', -NOW), []]);
    });

    it('says of a priority that timed out on the radios that it was announced over, not that a person ended it', () => {
      const scene = new Scene(profile);
      const [a, b, relay] = [scene.handset('a', SHORT_LIMITS), scene.handset('b'), scene.relay()];
      // `a` times out first. With its announcements lost, the first that anybody hears of that is its correction.
      a.act(start(EMERGENCY));
      scene.run(1000);
      scene.air.drops = ({ from, message }) => from === a.address && message.type === ANNOUNCEMENT;
      scene.run(60_000);
      expect([stampOf(b).callType, storyOf(relay)]).toEqual([BASIC, ['callStarted', 'priorityEnded:announced']]);
    });

    describe.each([
      ['an announcement', announcement(basic('b', 9))],
      ['a correction', correction(emergency('b'), basic('b', 9))],
    ])('when %s lowers an emergency', (_, lowering) => {
      it('shows it again if it is announced again, and corrects nobody', () => {
        const { scene, relay } = inCall(emergency('b'));
        scene.hear(lowering);
        scene.repeat(1, announcement(emergency('b')));
        scene.run(1000);
        expect(storyOf(relay)).toEqual(['priorityEnded:announced', 'priorityRaised']);
        expect([shownBy(relay), relay.sent]).toEqual([emergency('b'), []]);
      });

      it('then shows it without a break for as long as the radios disagree', () => {
        const { scene, relay } = inCall(emergency('b'));
        scene.repeat(50, lowering, announcement(emergency('b')));
        expect(storyOf(relay)).toEqual(['priorityEnded:announced', 'priorityRaised']);
      });

      it('does not press it on the radios, and lets it go a longest period after its last announcement', () => {
        const { scene, relay } = inCall(emergency('b'));
        scene.repeat(1, lowering, announcement(emergency('b')));
        scene.repeat(1, announcement(basic('b', 9)));
        expect(shownBy(relay)).toEqual(emergency('b'));
        scene.repeat(1, announcement(basic('b', 9)));
        expect([shownBy(relay), relay.sent]).toEqual([basic('b', 9), []]);
      });

      it('still obeys a person who ends it', () => {
        const { scene, relay } = inCall(emergency('b'));
        scene.repeat(1, lowering, announcement(emergency('b')));
        scene.hear(end(emergency('b'), basic('b', 10)));
        expect(storyOf(relay).at(-1)).toBe('priorityEnded:person');
      });
    });

    describe('an emergency that another one displaced', () => {
      const displacedThenAlone = (endIt) => {
        const { scene, relay } = inCall(emergency('b'));
        scene.hear(announcement(emergency('c', 1, 1)));
        endIt({ scene, relay });
        scene.hear(announcement(emergency('b')));
        return { scene, relay };
      };
      const END_OF_C = end(emergency('c', 1, 1), basic('c', 2));

      it('is shown again when that one is ended, and not ended by the repeats of that END', () => {
        const { scene, relay } = displacedThenAlone(({ scene }) => scene.hear(END_OF_C));
        scene.hear(END_OF_C);
        scene.repeat(3, announcement(emergency('b')));
        expect(storyOf(relay)).toEqual(['priorityRaised', 'priorityEnded:person', 'priorityRaised']);
        expect([shownBy(relay), relay.sent]).toEqual([emergency('b'), []]);
      });

      it('is shown again if a third user ends that one', () => {
        const { relay } = displacedThenAlone(({ scene }) => scene.hear(end(emergency('c', 1, 1), basic('d', 2))));
        expect(shownBy(relay)).toEqual(emergency('b'));
      });

      it("stops the repeats of the operator's END", () => {
        const { scene, relay } = displacedThenAlone(({ relay }) => relay.act(DOWNGRADE));
        scene.run(9000);
        expect([shownBy(relay), sentBy(relay, EMERGENCY_END).length]).toEqual([emergency('b'), 1]);
      });

      it('is not ended by a correction of that one, and the relay sends none that could end it', () => {
        const { scene, relay } = displacedThenAlone(({ scene }) => scene.hear(END_OF_C));
        scene.hear(announcement(emergency('c', 1, 1)));
        scene.run(1000);
        scene.hear(correction(emergency('c', 1, 1), basic('c', 2)));
        expect([shownBy(relay), sentBy(relay, EMERGENCY_END)]).toEqual([emergency('b'), []]);
        expect(eventsOf(relay).at(-1)).toMatchObject({ type: 'stalePriorityHeard', corrected: drafted });
      });
    });

    it.each([
      ['first', ['a', 'b']],
      ['second', ['b', 'a']],
    ])(
      "keeps one of two emergencies, out of each other's range, when the user who raised the %s ends it",
      (_, order) => {
        const scene = new Scene(profile);
        const radios = { a: scene.handset('a'), b: scene.handset('b') };
        const relay = scene.relay('dispatch', { correctEndedPriority: true });
        radios.a.act(start());
        scene.run(1000);
        scene.air.partition([radios.a, relay], [radios.b, relay]);
        for (const name of order) {
          scene.run(2000);
          radios[name].act(upgrade(EMERGENCY));
        }
        scene.run(2000);
        radios.a.act(DOWNGRADE);
        scene.run(60_000);
        expect(shownBy(relay)).toMatchObject({ callType: EMERGENCY, changedBy: user('b') });
        expect(stampOf(radios.b)).toEqual(shownBy(relay));
      },
    );

    describe.each([
      ['overdue', { timers: { TFG13: 1 } }, () => {}],
      ['left', {}, (relay) => relay.act(LEAVE)],
    ])('%s', (_, options, withdraw) => {
      it("follows another user's basic stamp only once the emergency has gone unannounced for a longest period", () => {
        const { scene, relay } = inCall(emergency('b'), options);
        withdraw(relay);
        scene.repeat(5, announcement(basic('c', 5)), announcement(emergency('b')));
        scene.run(13_333);
        scene.hear(announcement(basic('c', 5)));
        expect(shownBy(relay)).toEqual(emergency('b'));
        scene.repeat(1, announcement(basic('c', 5)));
        expect([shownBy(relay), storyOf(relay).at(-1)]).toEqual([basic('c', 5), 'priorityEnded:announced']);
      });
    });

    it.each([
      ['its own', () => {}],
      ["another relay's", (scene) => scene.hear(announcement(emergency('b')), OTHER_RELAY)],
    ])('does not count as silence the time for which %s announcements kept the radios quiet', (_, keepQuiet) => {
      const { scene, relay } = inCall(emergency('b'));
      for (let round = 0; round < 3; round++) {
        scene.run(10_000);
        keepQuiet(scene);
      }
      relay.act(LEAVE);
      scene.hear(announcement(basic('c', 5)));
      expect(shownBy(relay)).toEqual(emergency('b'));
    });

    it('times out, as a handset does, a priority that its own operator raised', () => {
      const { scene, relay } = inCall(basic('o'), SHORT_LIMITS);
      relay.act(upgrade(EMERGENCY));
      const raised = shownBy(relay);
      scene.repeat(1, announcement(raised));
      scene.run(10_000);
      expect([shownBy(relay), storyOf(relay).at(-1)]).toEqual([basic('dispatch', 20), 'priorityEnded:timeLimit']);
      scene.hear(announcement(raised));
      scene.run(1000);
      expect([shownBy(relay), correctionsBy(relay)]).toEqual([raised, []]);
    });
  });

  describe('a relay corrects only a priority that a person ended', () => {
    describe.each([
      ['an emergency', emergency('b')],
      ['a peril', peril('b')],
    ])('%s', (_, held) => {
      it.each([
        ['a radio', true, ({ scene }) => scene.hear(end(held, basic('c', 1))), basic('c', 1)],
        ['a radio', false, ({ scene }) => scene.hear(end(held, basic('c', 1))), basic('c', 1)],
        ['the operator', true, ({ relay }) => relay.act(DOWNGRADE), basic('dispatch', 1)],
        ['the operator', false, ({ relay }) => relay.act(DOWNGRADE), basic('dispatch', 1)],
      ])('that %s ended stays ended and is reported once (correctEndedPriority: %s)', (_, allowed, endIt, stamp) => {
        const { scene, relay } = inCall(held, { correctEndedPriority: allowed });
        endIt({ scene, relay });
        expect(eventsOf(relay)).toEqual([{ type: 'priorityEnded', ended: held, stamp, cause: 'person' }]);
        scene.run(5000);
        clearRecords(relay);
        scene.repeat(3, announcement(held));
        scene.run(84);
        const corrected = drafted || allowed;
        expect(eventsOf(relay)).toEqual([{ type: 'stalePriorityHeard', stale: held, corrected }]);
        expect(correctionsBy(relay)).toEqual(corrected ? Array(3).fill(correction(held, stamp)) : []);
        expect(shownBy(relay)).toEqual(stamp);
      });
    });

    it('brings down a handset that missed the END', () => {
      const scene = new Scene(profile);
      const [a, b] = [scene.handset('a'), scene.handset('b')];
      const relay = scene.relay('dispatch', { correctEndedPriority: true });
      a.act(start(EMERGENCY));
      scene.run(1000);
      scene.air.partition([b, relay]);
      b.act(DOWNGRADE);
      scene.run(5000);
      scene.air.partition([a, relay]);
      scene.run(14_000);
      expect(stampOf(a).callType).toBe(BASIC);
      expect(storyOf(relay)).toEqual(['callStarted', 'priorityEnded:person', 'stalePriorityHeard']);
    });

    it('does not correct a priority that was only displaced, nor report its repeats', () => {
      const { scene, relay } = inCall(peril('b'));
      scene.repeat(5, announcement(emergency('c', 1)), announcement(peril('b')));
      expect([storyOf(relay), relay.sent]).toEqual([['priorityRaised'], []]);
    });

    it('reports without correcting once the operator has left', () => {
      const { scene, relay } = inCall(emergency('b'));
      scene.hear(end(emergency('b'), basic('c', 1)));
      relay.act(LEAVE);
      clearRecords(relay);
      scene.repeat(2, announcement(emergency('b')));
      expect([eventsOf(relay), relay.sent]).toMatchObject([[{ type: 'stalePriorityHeard', corrected: false }], []]);
    });
  });
});
