import { describe, expect, it } from 'vitest';
import {
  announcement,
  clearRecords,
  eventsOf,
  GROUP,
  NOW_MS,
  Scene,
  sentBy,
  stampsOf,
  storyOf,
  user,
} from '../../../test/support/scene.js';
import { PROFILES } from '../../monp/messages.js';

const RAISE = { type: 'raiseAlert' };
const CANCEL = { type: 'cancelAlert' };

const alert = (name, location) => ({
  type: 'GROUP_EMERGENCY_ALERT',
  groupId: GROUP,
  originatingUserId: user(name),
  organizationName: 'Fire',
  ...(location && { userLocationHex: location }),
});
const signal = (kind, originator, sender) => ({
  type: `GROUP_EMERGENCY_ALERT_${kind}`,
  groupId: GROUP,
  originatingUserId: user(originator),
  sendingUserId: user(sender),
});
const entryOf = (client, name) => client.stateOf('heardAlert', user(name));
const timersFor = (client, name) => client.timersOf('heardAlert', user(name));

describe.each(PROFILES)('emergency alerts in %s', (profile) => {
  describe.each(['handset', 'relay'])('at a %s', (role) => {
    const alone = () => {
      const scene = new Scene(profile);
      return { scene, a: scene[role]('a', { organization: 'Fire' }) };
    };

    it.each([undefined, '0a0b'])(
      '12.2.3.1: raising sends the alert (location %s), starts TFE2 and enters E2',
      (hex) => {
        const { a } = alone();
        a.act({ ...RAISE, locationHex: hex });
        expect(sentBy(a)).toStrictEqual([alert('a', hex)]);
        expect([a.stateOf('ownAlert').name, a.timersOf('ownAlert')]).toEqual(['E2', { TFE2: 5000 }]);
      },
    );

    it('12.2.3.1: an alert that is raised cannot be raised again', () => {
      const { a } = alone();
      a.act(RAISE);
      expect([a.act(RAISE).code, a.sent.length]).toEqual(['wrong-state', 1]);
    });

    it('12.2.3.2: the alert is repeated at each TFE2 without limit, acknowledged or not', () => {
      const { scene, a } = alone();
      a.act(RAISE);
      scene.hear(signal('ACK', 'a', 'b'));
      scene.hear(signal('ACK', 'c', 'd'));
      scene.run(3_600_000);
      expect(sentBy(a)).toEqual(Array(721).fill(alert('a')));
      expect(eventsOf(a).slice(1)).toEqual([{ type: 'alertAcknowledged', userId: user('b') }]);
    });

    it('12.2.3.5: cancelling sends one cancel, stops TFE2 and returns to E1', () => {
      const { scene, a } = alone();
      a.act(RAISE);
      a.act(CANCEL);
      expect([a.stateOf('ownAlert').name, a.timersOf('ownAlert')]).toEqual(['E1', {}]);
      scene.run(60_000);
      expect(sentBy(a)).toEqual([alert('a'), signal('CANCEL', 'a', 'a')]);
    });

    it("12.2.3.6: another user's cancel does not end this user's own alert", () => {
      const { scene, a } = alone();
      a.act(RAISE);
      scene.hear(signal('CANCEL', 'a', 'b'));
      expect(a.stateOf('ownAlert').name).toBe('E2');
    });

    it('12.2.3.1, 12.2.3.5: an alert changes no call in progress', () => {
      const { scene, a } = alone();
      scene.hear(announcement(stampsOf(profile).peril('b')));
      const before = a.stateOf('group');
      a.act(RAISE);
      a.act(CANCEL);
      expect(a.stateOf('group')).toEqual(before);
    });

    describe.each(['E1', 'E2'])('in %s', (name) => {
      const hearing = () => {
        const { scene, a } = alone();
        if (name === 'E2') a.act(RAISE);
        clearRecords(a);
        scene.hear(alert('b', '01'));
        return { scene, a };
      };
      const answersOf = (client) => sentBy(client).filter(({ type }) => type !== 'GROUP_EMERGENCY_ALERT');

      it('12.2.3.3: a new alert is listed with its location, acknowledged, and given a TFE1', () => {
        const { a } = hearing();
        expect(entryOf(a, 'b')).toMatchObject({ name: 'listed', alert: { organization: 'Fire', locationHex: '01' } });
        expect([sentBy(a), timersFor(a, 'b')]).toEqual([[signal('ACK', 'b', 'a')], { TFE1: 30_000 }]);
        expect([storyOf(a), a.stateOf('ownAlert').name]).toEqual([['alertRaised'], name]);
      });

      it('12.2.3.4: a repeat updates the location and restarts TFE1, with no acknowledgement and no event', () => {
        const { scene, a } = hearing();
        clearRecords(a);
        scene.repeat(1, alert('b', '02'), alert('b'));
        expect([entryOf(a, 'b').alert.locationHex, timersFor(a, 'b')]).toEqual(['02', { TFE1: 30_000 }]);
        expect([answersOf(a), a.reported]).toEqual([[], []]);
      });

      it('12.2.3.6: a cancel unlists the user that it names, whoever sent it, and is acknowledged once', () => {
        const { scene, a } = hearing();
        scene.hear(alert('c'));
        clearRecords(a);
        scene.hear(signal('CANCEL', 'b', 'c'));
        scene.hear(signal('CANCEL', 'b', 'c'));
        expect([entryOf(a, 'b').name, timersFor(a, 'b'), entryOf(a, 'c').name]).toEqual(['unlisted', {}, 'listed']);
        expect(sentBy(a)).toEqual([signal('CANCEL_ACK', 'b', 'a')]);
        expect(eventsOf(a)).toMatchObject([
          { type: 'alertCancelled', alert: { userId: user('b') }, userId: user('c') },
        ]);
      });

      it("12.2.3.7: when one user's TFE1 expires that alert alone lapses, and nothing is sent", () => {
        const { scene, a } = hearing();
        scene.hear(alert('c'));
        clearRecords(a);
        scene.run(29_999);
        expect(eventsOf(a)).toMatchObject([{ type: 'alertLapsed', alert: { userId: user('b') } }]);
        expect(entryOf(a, 'b').name).toBe(role === 'relay' ? 'lapsed' : 'unlisted');
        expect([entryOf(a, 'c').name, answersOf(a)]).toEqual(['listed', []]);
      });
    });
  });

  describe('that have lapsed at a relay', () => {
    const lapsed = () => {
      const scene = new Scene(profile);
      const relay = scene.relay();
      scene.hear(alert('b'));
      scene.run(30_000);
      clearRecords(relay);
      return { scene, relay };
    };

    it('are raised again, as the same alert, when the radio is back in range', () => {
      const { scene, relay } = lapsed();
      scene.hear(alert('b'));
      expect(eventsOf(relay)).toMatchObject([{ type: 'alertRaised', alert: { raisedAt: NOW_MS + 1 } }]);
      expect([sentBy(relay), timersFor(relay, 'b')]).toEqual([[signal('ACK', 'b', 'dispatch')], { TFE1: 30_000 }]);
    });

    it('can still be cancelled', () => {
      const { scene, relay } = lapsed();
      scene.hear(signal('CANCEL', 'b', 'b'));
      expect(storyOf(relay)).toEqual(['alertCancelled']);
      expect([relay.station.count('heardAlert'), timersFor(relay, 'b')]).toEqual([0, {}]);
    });

    it('are forgotten after an hour, without an event', () => {
      const { scene, relay } = lapsed();
      scene.run(3_599_999);
      expect(entryOf(relay, 'b').name).toBe('lapsed');
      scene.run(1);
      expect([relay.station.count('heardAlert'), timersFor(relay, 'b'), relay.reported]).toEqual([0, {}, []]);
    });
  });
});
