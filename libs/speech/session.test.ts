import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { describe, expect, it, onTestFinished } from 'vitest';
import { freePort } from '../../test/support/ports.js';
import { findLocalAddress } from '../air/addresses.js';
import { clientSettings, sessionOf } from '../calls/settings.js';
import { encodeFloor } from '../floor/wire.js';
import { buildSdp } from '../monp/sdp.js';
import { CLEAR } from './cipher.js';
import { writePacket } from './packets.js';
import { MediaPorts } from './ports.js';
import { cipherOf } from './private-cipher.js';
import { MediaSession } from './session.js';

const GROUP = '239.255.77.1';
const TYPES = { group: 'BASIC_GROUP_CALL', broadcast: 'BROADCAST_GROUP_CALL', private: 'PRIVATE_CALL' };
/** Frames of mode 0 that can be told apart. */
const speech = (count, from = 0) =>
  Array.from({ length: count }, (_, n) => Buffer.of(4, from + n, ...Buffer.alloc(16)));
const freePorts = async () => ({ audioPort: await freePort(), floorPort: await freePort() });

/** A client at 127.0.0.`host`. Its timers have the patience that a busy machine needs. */
function client(host, options) {
  const address = `127.0.0.${host}`;
  const floor = { timers: { T201: 150, T205: 500, ANSWER: 10_000 } };
  const settings = clientSettings({ userId: `sip:${host}@x.org`, address, floor, ...options });
  const ports = new MediaPorts(() => findLocalAddress(address, 'ipv4'));
  onTestFinished(() => ports.close());
  const sdp = (connection = GROUP) => buildSdp(sessionOf(settings, connection, 1));
  function open(role, { kind = 'group', to = GROUP, subject = '', offer = sdp(), ...more } = {}) {
    const call = {
      machine: { kind, groupId: '', subject },
      address: to,
      callType: TYPES[kind],
      settings,
      cipher: CLEAR,
      ...more,
    };
    const session = new MediaSession(call, ports, { allows: (where) => where !== '127.0.0.99', reservedPorts: [9000] });
    onTestFinished(() => session.close());
    const [told, heard, ended] = [[], [], []];
    session.on('floor', (event) => ['talker', 'idle'].includes(event.type) || told.push(event.cause ?? event.type));
    session.on('frames', (_, placed) => heard.push(...placed.map(({ frame }) => frame)));
    session.on('burstEnded', ({ talker }) => ended.push(talker));
    session.open(offer, role);
    const say = (frames, priority) => [session.press(priority), session.send(frames), session.release()];
    return { session, told, heard, ended, say };
  }
  return { address, settings, sdp, open };
}

async function socketAt(address, port = 0) {
  const socket = createSocket('udp4');
  await once(socket.bind(port, address), 'listening');
  socket.setMulticastInterface(address);
  return socket;
}

describe('a group call', () => {
  it.each([{}, { octetAlign: true, framesPerPacket: 3 }])(
    'carries a burst whole and names its talker: %j',
    async (format) => {
      const options = { ...(await freePorts()), ...format };
      const [talker, listener] = [client(2, options).open('originating'), client(3, options).open('terminating')];
      talker.say(speech(10));
      await expect.poll(() => listener.ended).toEqual(['sip:2@x.org']);
      expect([listener.heard, talker.told, talker.heard]).toEqual([speech(10), ['granted', 'released'], []]);
    },
  );

  it('keeps the speech of a queued user until its turn, and drops that of one who is pre-empted', async () => {
    const ports = await freePorts();
    const [a, b, c] = [2, 3, 4].map((host) => client(host, ports).open('terminating'));
    a.say(speech(2000));
    await expect.poll(() => b.heard.length).toBeGreaterThan(0);
    b.say(speech(5, 100));
    await expect.poll(() => b.told).toEqual(['queued']);
    c.say(speech(5, 50), 9);
    await expect.poll(() => a.ended).toEqual(['sip:4@x.org', 'sip:3@x.org']);
    expect([a.told, a.session.backlog]).toEqual([['granted', 'preempted'], 0]);
    expect(a.heard).toEqual([...speech(5, 50), ...speech(5, 100)]);
  });

  it('10.2.2.4.6.1: follows a merge to other ports, and asks for the floor again', async () => {
    const other = client(3, await freePorts());
    const [talker, listener] = [client(2, await freePorts()).open('originating'), other.open('terminating')];
    talker.say(speech(2000));
    await expect.poll(() => talker.told).toEqual(['granted']);
    talker.session.open(other.sdp(), 'terminating');
    await expect.poll(() => listener.session.talker?.userId).toBe('sip:2@x.org');
    talker.session.close();
    await expect.poll(() => listener.ended).toEqual(['sip:2@x.org']);
    expect(talker.told).toEqual(['granted', 'granted', 'callEnded']);
  });

  it('puts packets in order, passes over garbage, and names a talker late', async () => {
    const ports = await freePorts();
    const { session, heard } = client(2, ports).open('terminating');
    const radio = await socketAt('127.0.0.3');
    onTestFinished(() => void radio.close());
    const started = once(session, 'burstStarted');
    const packet = (n) =>
      writePacket({ marker: false, sequence: 65_535 + n, timestamp: n * 320, frames: speech(1, n) }, 7, {
        payloadType: 96,
        octetAlign: false,
      });
    for (const bytes of [Buffer.from('noise'), ...[0, 2, 1].map(packet)]) radio.send(bytes, ports.audioPort, GROUP);
    expect(await started).toMatchObject([{ ssrc: 7, talker: undefined }]);
    await expect.poll(() => heard).toEqual(speech(3));
    radio.send(encodeFloor({ type: 'FLOOR_TAKEN', ssrc: 7, userId: 'sip:late@x.org' }), ports.floorPort, GROUP);
    expect(await once(session, 'burstNamed')).toMatchObject([{ talker: 'sip:late@x.org' }]);
  });

  it('does not hear a broadcast on the same ports', async () => {
    const ports = await freePorts();
    const listener = client(3, ports);
    const [call, broadcast] = [listener.open('terminating'), listener.open('terminating', { kind: 'broadcast' })];
    client(2, ports).open('originating', { kind: 'broadcast' }).say(speech(5));
    await expect.poll(() => broadcast.ended).toEqual(['sip:2@x.org']);
    expect([broadcast.heard, call.heard]).toEqual([speech(5), []]);
  });
});

describe('private calls', () => {
  it.each([
    ['with', 'originating', 'terminating'],
    ['without', 'none', 'none'],
  ])('share ports and go to the known address, whatever the SDP says, %s floor control', async (_, caller, callee) => {
    const ports = await freePorts();
    const [relay, ...radios] = [1, 2, 3].map((host) => client(host, ports));
    const to = (peer) => ({
      kind: 'private',
      to: peer.address,
      subject: peer.settings.userId,
      offer: peer.sdp('127.0.0.9'),
    });
    const atRelay = radios.map((radio) => relay.open(callee, to(radio)));
    const noticed = atRelay.map(({ session }) => once(session, 'mediaReceived'));
    for (const [n, radio] of radios.entries()) radio.open(caller, to(relay)).say(speech(4, n * 10));
    await Promise.all(noticed);
    await expect.poll(() => atRelay.map(({ ended }) => ended)).toEqual([['sip:2@x.org'], ['sip:3@x.org']]);
    expect(atRelay.map(({ heard }) => heard)).toEqual([speech(4), speech(4, 10)]);
  });

  it('play no clear speech if they are protected, and say what is wrong', async () => {
    const ports = await freePorts();
    const [relay, radio] = [client(1, ports), client(2, ports)];
    const master = { key: Buffer.alloc(16), salt: Buffer.alloc(12) };
    const keys = { srtpKeysOf: () => ({ sending: master, receiving: master, mki: 1 }) };
    const cipher = cipherOf({ protection: {}, startedAt: Date.now() }, keys);
    const { session, heard } = relay.open('none', { kind: 'private', to: radio.address, cipher });
    const troubled = once(session, 'problem');
    const clear = radio.open('none', { kind: 'private', to: relay.address });
    clear.say(speech(4));
    expect(await troubled).toMatchObject([{ code: 'wrong-key' }]);
    await expect.poll(() => clear.told).toContain('released');
    expect(heard).toEqual([]);
  });
});

describe('media that cannot be opened', () => {
  it.each([
    ['forbidden-port', { audioPort: 1023 }, {}],
    ['forbidden-port', { floorPort: 8809 }, {}],
    ['forbidden-port', { audioPort: 9000 }, {}],
    ['forbidden-address', {}, { to: '127.0.0.99' }],
    ['no-speech', {}, { offer: 'v=0' }],
    ['no-key', {}, { cipher: cipherOf({ protection: {} }) }],
  ])('are reported as %s, and a press is denied: %j %j', async (code, options, call) => {
    const { session, told } = client(2, options).open('originating', call);
    session.press();
    await expect.poll(() => told).toEqual(['noMedia']);
    expect(session.problem?.code).toBe(code);
  });

  it('are tried again until the port is free', async () => {
    const ports = await freePorts();
    const squatter = await socketAt('127.0.0.2', ports.audioPort);
    const { session, told } = client(2, ports).open('none', { kind: 'private', to: '127.0.0.3' });
    expect(await once(session, 'problem')).toMatchObject([
      { code: 'socket', message: expect.stringContaining('EADDRINUSE') },
    ]);
    squatter.close();
    expect(await once(session, 'problem')).toEqual([undefined]);
    session.press();
    expect(told).toEqual(['granted']);
  });
});
