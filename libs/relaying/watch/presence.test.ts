import { describe, expect, it } from 'vitest';
import {
  ACCEPT,
  ANSWER,
  announcement,
  CALL,
  clearRecords,
  EMERGENCY,
  end,
  eventsOf,
  LEAVE,
  NOW,
  OTHER_RELAY,
  partOf,
  probe,
  RADIO,
  relayInCall,
  Scene,
  sendTimes,
  sentBy,
  shownBy,
  stampsOf,
  start,
  storyOf,
  timersOf,
  upgrade,
  user,
} from '../../../test/support/scene.js';
import { PROFILES } from '../../monp/messages.js';
import { currentCall } from './watched-call.js';

/** The longest TFG2 that a radio can draw. */
const PERIOD = 13_334;
const SILENCE = 3 * PERIOD;
const NEW_CALL = { ...CALL, callId: 200, originatorId: user('n'), startTime: NOW + 5 };

describe.each(PROFILES)('in %s', (profile) => {
  const { basic, peril, emergency } = stampsOf(profile);
  const inCall = (stamp = basic('o'), options = {}) => relayInCall(profile, stamp, options);
  const callIdAt = (relay) => currentCall(relay.stateOf('group'))?.call.callId;

  describe('a relay is never blind', () => {
    it('joins a call unprompted, confirms if asked, and reports it once however often it is announced', () => {
      const scene = new Scene(profile);
      const relay = scene.relay();
      scene.hear(announcement(emergency('b'), CALL, { confirmMode: true }));
      scene.repeat(20, announcement(emergency('b')));
      expect([storyOf(relay), shownBy(relay), partOf(relay)]).toEqual([['callStarted'], emergency('b'), 'monitoring']);
      expect([sentBy(relay).map(({ type }) => type), relay.media.role]).toEqual([[ACCEPT], 'terminating']);
    });

    it('rejoins at the first announcement after it left in silence', () => {
      const { scene, relay } = inCall(emergency('b'));
      scene.run(SILENCE);
      scene.hear(announcement(emergency('b')));
      expect([storyOf(relay), shownBy(relay)]).toEqual([['callEnded:silence', 'callStarted'], emergency('b')]);
    });

    it('keeps its ended priorities over that absence, however long', () => {
      const { scene, relay } = inCall(emergency('b'));
      scene.hear(end(emergency('b'), basic('c', 1)));
      scene.run(3_600_000);
      clearRecords(relay);
      scene.hear(announcement(emergency('b')));
      expect([storyOf(relay), shownBy(relay)]).toEqual([['callStarted', 'stalePriorityHeard'], basic('c', 1)]);
    });

    it('does not hold them against a later call that drew the same identifiers', () => {
      const { scene, relay } = inCall(emergency('b'));
      scene.hear(end(emergency('b'), basic('c', 1)));
      scene.run(100_000);
      scene.hear(announcement(emergency('b', 100), { ...CALL, startTime: NOW + 100 }));
      expect(shownBy(relay)).toEqual(emergency('b', 100));
    });

    it('goes on showing a call, and what happens in it, after TFG6', () => {
      const { scene, relay } = inCall(basic('o'), { timers: { TFG6: 5000 } });
      scene.repeat(10, announcement(basic('o')));
      scene.hear(announcement(emergency('b', 100)));
      expect([storyOf(relay), shownBy(relay), relay.sent]).toEqual([['priorityRaised'], emergency('b', 100), []]);
    });

    it('reports once an emergency that loses to the one shown, in the same call or another', () => {
      const { scene, relay } = inCall(emergency('b'));
      const others = [announcement(emergency('c', -1, 1)), announcement(emergency('n', 5, 2), NEW_CALL)];
      scene.repeat(5, announcement(emergency('b')), ...others);
      expect(eventsOf(relay)).toEqual([
        { type: 'outrankedPriorityHeard', outranked: emergency('c', -1, 1), call: CALL },
        { type: 'outrankedPriorityHeard', outranked: emergency('n', 5, 2), call: NEW_CALL },
      ]);
    });

    it('raises the emergency of the other call as soon as that one wins', () => {
      const { scene, relay } = inCall(emergency('b'));
      scene.hear(announcement(emergency('n', 5, 2), NEW_CALL));
      scene.hear(end(emergency('b'), basic('b', 6)));
      clearRecords(relay);
      scene.repeat(3, announcement(emergency('n', 5, 2), NEW_CALL));
      expect([storyOf(relay), shownBy(relay)]).toEqual([['callMerged', 'priorityRaised'], emergency('n', 5, 2)]);
    });

    it('follows the radios to a lesser call once an overdue one has gone unannounced for a longest period', () => {
      const { scene, relay } = inCall(emergency('b'), { timers: { TFG13: 1000 } });
      scene.repeat(1, announcement(basic('n'), NEW_CALL));
      expect(relay.reported).toEqual([]);
      scene.repeat(1, announcement(basic('n'), NEW_CALL));
      expect([storyOf(relay), callIdAt(relay)]).toEqual([['callEnded:replaced', 'callStarted'], 200]);
    });

    describe('after the operator has left', () => {
      const left = (stamp) => {
        const { scene, relay } = inCall(stamp);
        relay.act(LEAVE);
        clearRecords(relay);
        return { scene, relay };
      };

      it('stays out and silent, and shows the call for as long as it is announced', () => {
        const { scene, relay } = left(emergency('b'));
        scene.repeat(100, announcement(emergency('b')), probe());
        expect([shownBy(relay), partOf(relay), relay.media]).toEqual([emergency('b'), 'left', undefined]);
        expect([relay.sent, relay.reported]).toEqual([[], []]);
        scene.run(30_000);
        expect([storyOf(relay), timersOf(relay)]).toEqual([['callEnded:silence'], {}]);
      });

      it.each([
        ['a basic call to a peril', basic('o'), peril('b', 1)],
        ['a peril to an emergency', peril('b'), emergency('c', -9)],
        ['a second emergency', emergency('b'), emergency('c', 1, 1)],
      ])('rejoins for a raised priority: %s', (_, held, raised) => {
        const { scene, relay } = left(held);
        scene.hear(announcement(raised));
        expect(storyOf(relay)).toEqual(['participationChanged', 'priorityRaised']);
        expect([shownBy(relay), partOf(relay)]).toEqual([raised, 'monitoring']);
      });

      it('rejoins for a new call', () => {
        const { scene, relay } = left(basic('o'));
        scene.hear(announcement(basic('n'), NEW_CALL));
        expect(storyOf(relay)).toEqual(['callEnded:replaced', 'callStarted']);
        expect([callIdAt(relay), partOf(relay)]).toEqual([200, 'monitoring']);
      });

      it('lets no lesser call take the place of an emergency that is still announced', () => {
        const { scene, relay } = left(emergency('b'));
        scene.repeat(5, announcement(basic('n'), NEW_CALL), announcement(emergency('b')));
        expect([shownBy(relay), relay.reported]).toEqual([emergency('b'), []]);
        scene.repeat(2, announcement(basic('n'), NEW_CALL));
        expect([storyOf(relay), callIdAt(relay)]).toEqual([['callEnded:replaced', 'callStarted'], 200]);
      });

      it('reports an END without rejoining', () => {
        const { scene, relay } = left(emergency('b'));
        scene.hear(end(emergency('b'), basic('c', 1)));
        expect([storyOf(relay), partOf(relay)]).toEqual([['priorityEnded:person'], 'left']);
      });

      it('joins an emergency that answers a probe which the operator had given up', () => {
        const scene = new Scene(profile);
        const relay = scene.relay();
        relay.act(start());
        relay.act(LEAVE);
        scene.hear(announcement(emergency('b')));
        expect([storyOf(relay), partOf(relay)]).toEqual([['callStarted'], 'monitoring']);
      });
    });
  });

  describe('a relay keeps no ghost call alive', () => {
    it('never announces while a radio does, even one that always draws the longest TFG2', () => {
      const scene = new Scene(profile, () => 1 - 2 ** -32);
      const [a, relay] = [scene.handset('a'), scene.relay()];
      a.act(start());
      scene.run(600_000);
      a.act(upgrade(EMERGENCY));
      scene.run(200_000);
      expect([relay.sent, storyOf(relay)]).toEqual([[], ['callStarted', 'priorityRaised']]);
    });

    it('announces only after the longest TFG2, and leaves after three such periods without a radio', () => {
      const { scene, relay } = inCall();
      scene.run(SILENCE - 1);
      const [first, second, ...rest] = sendTimes(relay);
      expect([first > PERIOD, second - first > PERIOD, rest, relay.reported]).toEqual([true, true, [], []]);
      scene.run(1);
      expect([storyOf(relay), timersOf(relay), relay.media]).toEqual([['callEnded:silence'], {}, undefined]);
    });

    it('stays no longer because TFG6 or TFG13 expires meanwhile', () => {
      const { scene, relay } = inCall(emergency('b'), { timers: { TFG6: 20_000, TFG13: 35_000 } });
      scene.run(SILENCE);
      expect(storyOf(relay)).toEqual(['callEnded:silence']);
    });

    it('measures those periods by the refresh interval of the call', () => {
      const scene = new Scene(profile);
      const relay = scene.relay();
      scene.hear(announcement(basic('o'), { ...CALL, refreshInterval: 60_000 }));
      scene.run(300_000);
      expect(relay.reported.at(-1)).toMatchObject({ at: 240_001, event: { type: 'callEnded' } });
    });

    it('answers a probe as a handset does', () => {
      const { scene, relay } = inCall(emergency('b'));
      scene.hear(probe());
      scene.run(84);
      expect(sentBy(relay)).toEqual([announcement(emergency('b'), CALL, { probeResponse: true })]);
    });

    it('answers it on time even if the call is raised meanwhile', () => {
      const { scene, relay } = inCall();
      scene.air.transmit(probe(), profile, RADIO);
      scene.hear(announcement(emergency('b', 1)));
      scene.run(84);
      expect(sentBy(relay)).toEqual([announcement(emergency('b', 1), CALL, { probeResponse: true })]);
    });

    it('is not held back by a radio that has missed the emergency', () => {
      const { scene, relay } = inCall(emergency('b', 1));
      scene.repeat(2, announcement(basic('o')));
      expect(sentBy(relay)).toEqual([announcement(emergency('b', 1))]);
    });

    it.each([
      ["another relay's announcements", announcement(basic('o')), OTHER_RELAY],
      ["another relay's probes", probe(), OTHER_RELAY],
      ['a radio in another call', announcement(basic('n'), NEW_CALL), RADIO],
    ])('is not kept in a call by %s', (_, message, sender) => {
      const { scene, relay } = inCall();
      for (let round = 0; round < 4; round++) {
        scene.hear(message, sender);
        scene.run(10_000);
      }
      expect(storyOf(relay)).toEqual(['callEnded:silence']);
    });

    it.each([2, 3, 5])('falls silent with %d relays, each of which hears only its neighbours', (count) => {
      const scene = new Scene(profile);
      const relays = Array.from({ length: count }, (_, n) => scene.relay(`relay-${n}`));
      const chain = [RADIO, ...relays];
      scene.air.partition(...relays.map((relay, n) => [chain[n], relay]));
      scene.hear(announcement(emergency('b')));
      scene.run(count * SILENCE);
      for (const relay of relays) {
        expect([storyOf(relay), timersOf(relay)]).toEqual([['callStarted', 'callEnded:silence'], {}]);
      }
    });

    it('is not drawn back by another relay to a call that it left, unless a new priority is raised in it', () => {
      const { scene, relay } = inCall(peril('b'));
      scene.run(SILENCE);
      scene.hear(announcement(peril('b')), OTHER_RELAY);
      expect(shownBy(relay)).toBeUndefined();
      scene.hear(announcement(emergency('c', 40)), OTHER_RELAY);
      expect(shownBy(relay)).toEqual(emergency('c', 40));
    });

    it('gives a call that it merged into three periods of its own', () => {
      const { scene, relay } = inCall();
      scene.run(SILENCE - 2);
      scene.hear(announcement(emergency('n'), NEW_CALL), OTHER_RELAY);
      scene.run(SILENCE - 1);
      expect(shownBy(relay)).toEqual(emergency('n'));
    });

    it('keeps a call alive, at the slowest pace of a handset, only while a dispatcher is in it', () => {
      const { scene, relay } = inCall();
      relay.act(ANSWER);
      scene.run(600_000);
      expect([storyOf(relay), partOf(relay)]).toEqual([['participationChanged'], 'joined']);
      expect(sentBy(relay).length).toBeGreaterThanOrEqual(44);
      relay.act(LEAVE);
      clearRecords(relay);
      scene.run(30_000);
      expect([storyOf(relay), timersOf(relay), relay.sent]).toEqual([['callEnded:silence'], {}, []]);
    });

    it('leaves the radio a turn while a dispatcher is in the call, so that a second relay does not think it gone', () => {
      const scene = new Scene(profile);
      const [attended, second] = [scene.relay('first'), scene.relay('second')];
      scene.handset('a').act(start());
      scene.run(1000);
      attended.act(ANSWER);
      scene.run(3_600_000);
      expect(storyOf(second)).toEqual(['callStarted']);
    });

    it('lets even that call go after TFG6', () => {
      const { scene, relay } = inCall(basic('o'), { timers: { TFG6: 100_000 } });
      relay.act(ANSWER);
      scene.run(100_000 + SILENCE - 1);
      expect(shownBy(relay)).toEqual(basic('o'));
      scene.run(1);
      expect([shownBy(relay), timersOf(relay), sendTimes(relay).at(-1) <= 100_001]).toEqual([undefined, {}, true]);
    });
  });
});
