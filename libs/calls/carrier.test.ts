import { describe, expect, it } from 'vitest';
import { pair, SETUP, scripted, URGENT } from '../../test/support/private-scene.js';
import { callOf, EMERGENCY, PERIL, probe, Scene, shownBy, start, timersOf } from '../../test/support/scene.js';
import { SERVICES, unwrap, wrap } from './carrier.js';

const VIDEO = { service: 'mcvideo' };

describe('the carrier', () => {
  it.each(SERVICES)('gives back the message and the service %s', (service) => {
    expect(unwrap(wrap(probe(), service))).toEqual({ message: probe(), service });
  });

  it('gives the machines neither unreadable MCData nor video push', () => {
    const push = { type: 'MCVIDEO_MESSAGE_CARRIER', inner: { type: 'VIDEO_PUSH_TRYING_RESPONSE', callId: 1 } };
    expect([push, { type: 'MCDATA_MESSAGE_CARRIER', payloadHex: '01' }].map(unwrap)).toEqual([undefined, undefined]);
  });
});

describe('MCVideo (TS 24.281)', () => {
  const KINDS = ['group', 'broadcast', 'heardAlert', 'private'];
  const everything = (sender, receiver) => {
    const scene = new Scene('standard');
    const [a, b] = [scene.handset('a', { service: sender }), scene.relay('b', { service: receiver })];
    const types = new Set();
    scene.air.attach({ address: '192.0.2.99', hear: (datagram) => types.add(datagram[0]) });
    for (const action of [start(EMERGENCY), { type: 'startBroadcast' }, { type: 'raiseAlert' }]) a.act(action);
    const peer = { ...b.asPeer, service: sender };
    a.act({ type: 'startPrivateCall', peer, commencement: 'AUTOMATIC', callType: 'PRIVATE_CALL' });
    scene.run(500);
    return { a, b, types, counts: KINDS.map((kind) => b.station.count(kind)) };
  };

  it('9.3, 9.4: runs group calls, broadcasts, alerts and private calls inside type 22, with an SDP of its own', () => {
    const { a, b, types, counts } = everything('mcvideo', 'mcvideo');
    expect([counts, [...types], shownBy(b).callType]).toEqual([[1, 1, 1, 1], [22], EMERGENCY]);
    expect(callOf(a).sdp).toMatch(/i=audio component of MCVideo\r\n.*m=video 20004 .*m=application 20002 udp MCVideo/s);
  });

  it.each([SERVICES, SERVICES.toReversed()])('messages of %s drive no machine of %s', (sender, receiver) => {
    const { b, counts } = everything(sender, receiver);
    expect([counts, b.sent]).toEqual([[0, 0, 0, 0], []]);
  });

  it.each([
    [EMERGENCY, 'TFG13'],
    [PERIL, 'TFG14'],
  ])('B.3.1.2: downgrades a %s by %s', (callType, timer) => {
    const { client, scene } = scripted('standard', VIDEO);
    client.act(start(callType));
    scene.run(150);
    expect(timersOf(client)[timer]).toBe(255_000);
  });

  it('B.3.2: has the caller wait on TFP2', () => {
    const a = scripted('standard', VIDEO);
    a.call({ commencement: 'MANUAL' });
    expect([a.run(120).timers, a.run(30_000).name, a.types]).toEqual([{ TFP2: 30_000 }, 'P1', [SETUP, SETUP, SETUP]]);
  });

  it.each([
    ['set up', ({ a }) => a.call(URGENT)],
    ['upgraded', ({ a, b, scene }) => [a.call(), scene.run(10), b.does('upgrade')]],
  ])('B.3.2: can neither cancel nor time out a private emergency that was %s', (_, raise) => {
    const { scene, a, b } = pair('standard', VIDEO);
    raise({ scene, a, b });
    scene.run(200_000);
    for (const side of [a, b]) {
      expect([side.does('downgrade').code, side.name, side.running]).toEqual(['unsupported', 'P4/Q2', ['TFP5']]);
    }
  });

  it('is refused in the draft, and by a client that has only MCPTT', () => {
    expect(() => scripted('rel13-draft', VIDEO)).toThrow('MCVideo needs the standard profile');
    const a = scripted('standard');
    expect([a.call({ peer: { ...a.peer, ...VIDEO } }).code, a.sent]).toEqual(['unsupported', []]);
  });
});
