import { describe, expect, it } from 'vitest';
import {
  ACCEPT,
  ANNOUNCEMENT,
  ANSWER,
  announcement,
  BASIC,
  CALL,
  correction,
  DOWNGRADE,
  EMERGENCY,
  EMERGENCY_END,
  end,
  GROUP,
  handsetInCall,
  LEAVE,
  NOW_MS,
  PERIL,
  PERIL_END,
  PROBE,
  probe,
  RADIO,
  REJECT,
  Scene,
  stampsOf,
  start,
  upgrade,
  user,
} from '../../test/support/scene.js';
import { PROFILES } from '../monp/messages.js';
import { RelayStation } from '../relaying/station.js';
import { HANDSET } from './handset.js';
import { groupSettings } from './settings.js';
import { keyOfMachine, Station } from './station.js';

describe.each([
  ['a handset', (groups) => new Station(HANDSET, groups, () => 0.5)],
  ['a relay', (groups) => new RelayStation(groups, () => 0.5)],
])('the station of %s', (_, stationOf) => {
  const { basic } = stampsOf('standard');
  const SECOND_GROUP = 'sip:fire-2@example.org';
  const identity = { userId: user('a'), address: '192.0.2.1', groupAddress: '239.255.0.1' };
  const groups = [GROUP, SECOND_GROUP].map((groupId) => groupSettings({ ...identity, groupId }));
  const newStation = () => stationOf(groups);

  it('10.2.2.2: has one machine for each group, and none for a group that it does not serve', () => {
    const station = newStation();
    for (const groupId of [GROUP, SECOND_GROUP, GROUP, 'sip:other@example.org']) {
      station.receive({ ...announcement(basic('o')), groupId }, RADIO, NOW_MS);
    }
    expect(station.count('group')).toBe(2);
  });

  it('10.2.3.4.2: an alert on one group does not make an emergency of a call on another', () => {
    const station = newStation();
    station.act({ type: 'raiseAlert', groupId: GROUP }, NOW_MS);
    const probing = station.act({ ...start(), groupId: SECOND_GROUP }, NOW_MS);
    const [{ message }] = station.expire(probing, 'TFG1', NOW_MS).effects.filter(({ type }) => type === 'send');
    expect(message.callType).toBe(BASIC);
  });

  it('keeps nothing, and does nothing, for messages that an idle machine has no procedure for', () => {
    const station = newStation();
    for (const message of [probe(), end({ callType: EMERGENCY }, basic('b'))]) {
      expect(station.receive(message, RADIO, NOW_MS)).toMatchObject({ finished: true, effects: [] });
    }
    expect(station.count('group')).toBe(0);
  });

  it.each([ANSWER, REJECT, LEAVE, DOWNGRADE, upgrade(EMERGENCY), { type: 'cancelAlert' }])(
    'refuses $type while idle, with a reason and no effect',
    (action) => {
      const refusal = { code: 'wrong-state', message: expect.any(String) };
      const transition = newStation().act({ ...action, groupId: GROUP }, NOW_MS);
      expect(transition).toMatchObject({ refusal, effects: [], finished: true });
    },
  );
});

it('two machines never share a key, whatever their IDs contain', () => {
  const key = (groupId, subject) => keyOfMachine({ kind: 'heardAlert', groupId, subject });
  expect(key('a","b', 'c')).not.toBe(key('a', 'b","c'));
});

describe.each(PROFILES)('10.2.2.2: the packet priority in %s', (profile) => {
  const { basic, peril, emergency } = stampsOf(profile);
  const packetPriorities = { alert: 1, emergency: 2, imminentPeril: 3, basic: 7 };
  const prioritiesOf = (client) => client.sent.map(({ message, packetPriority }) => [message.type, packetPriority]);
  const TYPES = [
    [BASIC, 7, basic('b')],
    [PERIL, 3, peril('b')],
    [EMERGENCY, 2, emergency('b')],
  ];

  it.each(TYPES)('of the probes and announcements of a %s is %d', (callType, priority) => {
    const scene = new Scene(profile, () => 0.5);
    const a = scene.handset('a', { packetPriorities });
    a.act(start(callType));
    scene.run(11_000);
    expect(prioritiesOf(a)).toEqual([...Array(4).fill([PROBE, priority]), ...Array(2).fill([ANNOUNCEMENT, priority])]);
  });

  it.each(TYPES)('of the ACCEPT of a %s is %d', (_, priority, stamp) => {
    const scene = new Scene(profile);
    const a = scene.handset('a', { packetPriorities });
    scene.hear(announcement(stamp, CALL, { confirmMode: true }));
    expect(prioritiesOf(a)).toEqual([[ACCEPT, priority]]);
  });

  it('follows the stored type through an upgrade, and is basic for the ENDs of a downgrade', () => {
    const { scene, a } = handsetInCall(profile, peril('b'), { packetPriorities, counters: { CFG11: 2 } });
    a.act(upgrade(EMERGENCY));
    a.act(DOWNGRADE);
    scene.run(5000);
    const first = profile === 'rel13-draft' ? [[PERIL_END, 3]] : [];
    expect(prioritiesOf(a)).toEqual([...first, [ANNOUNCEMENT, 2], [EMERGENCY_END, 7], [EMERGENCY_END, 7]]);
  });

  it.each([
    ['10.2.3.4.7.2: an upgrade that is announced', basic('o'), announcement(peril('b', 1)), 3],
    ['10.2.3.4.7.2: a downgrade that is announced', emergency('b'), announcement(basic('b', 1)), 7],
    ['10.2.3.4.8.3: an EMERGENCY END', emergency('b'), end(emergency('b'), basic('c', 1)), 7],
    ['10.2.3.4.8.6: an IMMINENT PERIL END', peril('b'), end(peril('b'), basic('c', 1)), 7],
    ['10.2.3.4.8.11: a correction', emergency('b'), correction(emergency('b'), basic('c', 1)), 7],
  ])('follows %s', (_, held, heard, priority) => {
    const { scene, a } = handsetInCall(profile, held, { packetPriorities }, () => 0.5);
    scene.hear(heard);
    scene.run(10_000);
    expect(prioritiesOf(a)).toEqual([[ANNOUNCEMENT, priority]]);
  });

  it('of a correction is that of the stored type, not of the ended one', () => {
    const { scene, a } = handsetInCall(profile, peril('b'), { packetPriorities });
    scene.hear(announcement(emergency('c', 1)));
    scene.hear(announcement(peril('b')));
    scene.run(100);
    expect(prioritiesOf(a).at(-1)).toEqual([correction(peril('b'), emergency('c', 1)).type, 2]);
  });

  it('of all four alert messages is that of an alert', () => {
    const scene = new Scene(profile);
    const [a, b] = ['a', 'b'].map((name) => scene.handset(name, { packetPriorities }));
    for (const type of ['raiseAlert', 'cancelAlert']) {
      a.act({ type });
      scene.run(10);
    }
    expect([...a.sent, ...b.sent].map(({ packetPriority }) => packetPriority)).toEqual([1, 1, 1, 1]);
  });
});
