import { describe, expect, it } from 'vitest';
import { MANUAL, NO_SPEECH, SETUP, scripted, URGENT } from '../../test/support/private-scene.js';
import {
  announcement,
  BASIC,
  DOWNGRADE,
  EMERGENCY,
  GROUP,
  LEAVE,
  NOW_MS,
  PERIL,
  RADIO,
  stampOf,
  stampsOf,
  start,
  upgrade,
  user,
} from '../../test/support/scene.js';
import { RelayStation } from '../relaying/station.js';
import { PERMISSIONS } from './authorisation.js';
import { HANDSET } from './handset.js';
import { groupSettings } from './settings.js';
import { Station } from './station.js';

const NOTHING = Object.fromEntries(Object.keys(PERMISSIONS).map((permission) => [permission, false]));
const ALERT = { type: 'raiseAlert' };

const act = (action) => (a) => a.client.act(action);
const idle = () => undefined;
const inCall = (type) => (a) => a.scene.hear(announcement(stampsOf(a.peer.profile)[type]('b')));
const without = (permission, profile = 'standard', role = 'handset') =>
  scripted(profile, { authorisation: { [permission]: false } }, role);

// biome-ignore format: a table
const CHECKS = [
  ['10.2.3.4.2',   'groupEmergencyCall',     idle,                 act(start(EMERGENCY))],
  ['10.2.3.4.2',   'emergencyCall',          idle,                 act(start(EMERGENCY))],
  ['10.2.3.4.2',   'groupImminentPerilCall', idle,                 act(start(PERIL))],
  ['10.2.3.4.2',   'imminentPerilCall',      idle,                 act(start(PERIL))],
  ['10.2.3.4.7.1', 'upgradeToEmergency',     inCall('basic'),      act(upgrade(EMERGENCY))],
  ['10.2.3.4.7.1', 'upgradeToImminentPeril', inCall('basic'),      act(upgrade(PERIL))],
  ['10.2.3.4.8.1', 'cancelEmergency',        inCall('emergency'),  act(DOWNGRADE)],
  ['10.2.3.4.8.4', 'cancelImminentPeril',    inCall('peril'),      act(DOWNGRADE)],
  ['12.2.3.1',     'emergencyAlert',         idle,                 act(ALERT)],
  ['12.2.3.1',     'groupEmergencyAlert',    idle,                 act(ALERT)],
  ['12.2.3.5',     'cancelAlert',            act(ALERT),           act({ type: 'cancelAlert' })],
  ['11.2.2.4.2.1', 'privateCall',            idle,                 (a) => a.call()],
  ['11.2.2.4.2.1', 'manualCommencement',     idle,                 (a) => a.call({ commencement: 'MANUAL' })],
  ['11.2.3.4.2',   'emergencyPrivateCall',   idle,                 (a) => a.call(URGENT)],
  ['11.2.3.4.5.1', 'emergencyPrivateCall',   (a) => a.asCallee(),  (a) => a.does('upgrade')],
];

describe.each(CHECKS)('%s: without %s', (_, permission, prepare, attempt) => {
  it.each(['handset', 'relay'])('a %s is refused by name, and sends nothing', (role) => {
    const a = without(permission, 'standard', role);
    prepare(a);
    const refusal = attempt(a.clear());
    expect([refusal, a.sent, a.events]).toEqual([
      { code: 'not-authorised', message: expect.stringContaining(permission) },
      [],
      [],
    ]);
  });

  it('the draft checks nothing', () => {
    const a = without(permission, 'rel13-draft');
    prepare(a);
    expect([attempt(a.clear()), a.sent.length]).toEqual([undefined, 1]);
  });
});

describe('authorisation', () => {
  it.each([
    ['emergencyCall', EMERGENCY],
    ['groupEmergencyCall', BASIC],
  ])('10.2.3.4.2: without %s, a user whose alert is raised starts a %s', (permission, callType) => {
    const { client, scene } = without(permission);
    client.act(ALERT);
    client.act(start());
    scene.run(200);
    expect(stampOf(client).callType).toBe(callType);
  });

  it.each([
    [EMERGENCY, 'cancelEmergency'],
    [PERIL, 'cancelImminentPeril'],
  ])('10.2.3.4.8: whoever upgraded to a %s needs no %s', (callType, permission) => {
    const a = without(permission);
    inCall('basic')(a);
    a.client.act(upgrade(callType));
    expect([a.client.act(DOWNGRADE), stampOf(a.client).callType]).toEqual([undefined, BASIC]);
  });

  it('11.2.2.4.2.1: automatic commencement falls back to manual, and with neither the call is refused', () => {
    const a = without('automaticCommencement');
    a.call();
    const neither = scripted('standard', {
      authorisation: { automaticCommencement: false, manualCommencement: false },
    });
    expect([a.sent, neither.call().code]).toMatchObject([[MANUAL], 'not-authorised']);
  });

  it('11.2.3.4.2: an emergency that only the alert implies is placed as the call that was asked for', () => {
    const a = without('emergencyPrivateCall');
    a.client.act(ALERT);
    a.clear().call();
    expect(a.sent).toMatchObject([{ callType: 'PRIVATE_CALL' }]);
  });

  it("11.2.3.4.6.1: without cancelPrivateEmergency only the emergency's caller may cancel", () => {
    const codes = ['asCaller', 'asCallee'].map(
      (as) => without('cancelPrivateEmergency')[as](URGENT).does('downgrade')?.code,
    );
    expect(codes).toEqual([undefined, 'not-authorised']);
  });

  it.each([
    ['standard', true, ['FAILED', 'FAILED']],
    ['standard', false, ['MEDIA_FAILURE', 'REJECT']],
    ['rel13-draft', true, ['REJECT', 'REJECT']],
  ])(
    '11.2.2.4.3.1, 11.2.2.4.4.7: in %s with failRestrict %s, a user who hides reasons says %j',
    (profile, failRestrict, reasons) => {
      const a = scripted(profile, { hideRejectReason: true, authorisation: { failRestrict } });
      a.hears(SETUP, NO_SPEECH)
        .hears(SETUP, { ...MANUAL, callId: 8 })
        .does('reject');
      expect(a.sent.flatMap(({ reason }) => reason ?? [])).toEqual(reasons);
    },
  );

  it('is not checked by a receiver', () => {
    const a = scripted('standard', { authorisation: NOTHING }).asCallee(URGENT);
    inCall('emergency')(a);
    expect([a.name, stampOf(a.client).callType]).toEqual(['P4/Q2', EMERGENCY]);
  });
});

describe('a client on two groups', () => {
  const OTHER = 'sip:fire-2@example.org';
  const heard = { ...announcement(stampsOf('standard').basic('b')), groupId: OTHER };
  const inOneCall = (role, options) => {
    const identity = { userId: user('a'), address: '192.0.2.1', groupAddress: '239.255.0.1', ...options };
    const groups = [GROUP, OTHER].map((groupId) => groupSettings({ ...identity, groupId }));
    const station = role === 'relay' ? new RelayStation(groups, () => 0.5) : new Station(role, groups, () => 0.5);
    station.receive({ ...heard, groupId: GROUP }, RADIO, NOW_MS);
    return station;
  };

  it('10.2.2.4.2.1, 10.2.2.4.3.3: at MaxCallN4 neither starts nor joins a call until it leaves one', () => {
    const station = inOneCall(HANDSET, { maxGroupCalls: 1 });
    expect(station.act({ ...start(), groupId: OTHER }, NOW_MS)).toMatchObject({
      refusal: { code: 'limit-reached' },
      effects: [],
    });
    expect(station.receive(heard, RADIO, NOW_MS)).toMatchObject({ finished: true, effects: [] });
    station.act({ ...LEAVE, groupId: GROUP }, NOW_MS);
    expect(station.receive(heard, RADIO, NOW_MS).state.name).toBe('S3');
  });

  it.each([
    ['by default', HANDSET, {}],
    ['in the draft', HANDSET, { maxGroupCalls: 1, profile: 'rel13-draft' }],
    ['as a relay', 'relay', { maxGroupCalls: 1 }],
  ])('10.2.2.4.3.3: has no such limit %s', (_, role, options) => {
    expect(inOneCall(role, options).receive(heard, RADIO, NOW_MS).finished).toBe(false);
  });

  it('11.2.3.4.2: makes an emergency of a private call by an alert on either', () => {
    const station = inOneCall(HANDSET);
    station.act({ ...ALERT, groupId: OTHER }, NOW_MS);
    const { peer } = scripted('standard');
    const call = { type: 'startPrivateCall', peer, commencement: 'AUTOMATIC', callType: 'PRIVATE_CALL' };
    expect(station.act(call, NOW_MS).effects.find(({ type }) => type === 'send')).toMatchObject({
      to: peer.address,
      message: URGENT,
    });
  });
});
