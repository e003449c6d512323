/** Protected private calls between real processes, judged by what a listener on the network and in Redis can see. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { credentials } from '@grpc/grpc-js';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { ControlRoomServiceClient } from '../../libs/api/monp/gateway/v1/control_room.js';
import { readKeyFile } from '../../libs/keying/key-file.js';
import { writeAwb } from '../../libs/media/awb.js';
import { CS_ID, masterOf } from '../../libs/mikey/call-key.js';
import { Party } from '../../libs/mikey/exchange.js';
import { identityIn, periodAt } from '../../libs/mikey/keys.js';
import { readIMessage } from '../../libs/mikey/message.js';
import { readKeyMessage } from '../../libs/monp/sdp.js';
import { CliProcess, runCli, scratchFolder } from '../support/cli.js';
import { Service, startGateway } from '../support/gateway.js';
import { oracle } from '../support/oracles.js';
import { freePort } from '../support/ports.js';
import { DISPATCH, ENGINE_7 } from '../support/raw-radio.js';
import { codedTones } from '../support/tones.js';
import { Desk } from '../support/voice-scene.js';

const [RELAY, RADIO] = ['127.0.0.1', '127.0.0.2'];
const [AUDIO, FLOOR] = [20_000, 20_002];
const [UP, DOWN] = [
  [400, 1200],
  [900, 600],
];

/** Answers with what ends the capture, and gives its datagrams. */
async function capture() {
  const file = join(scratchFolder(), 'air.pcap');
  const tcpdump = spawn('tcpdump', [
    '-Z',
    'root',
    '-U',
    '--immediate-mode',
    '-i',
    'lo',
    '-w',
    file,
    `udp and host ${RADIO}`,
  ]);
  onTestFinished(() => void tcpdump.kill());
  let said = '';
  tcpdump.stderr.on('data', (more) => (said += more));
  await expect.poll(() => said).toContain('listening on');
  return async () => {
    tcpdump.kill();
    await once(tcpdump, 'close');
    const fields = ['ip.src', 'udp.dstport', 'udp.payload'].flatMap((field) => ['-e', field]);
    const lines = execFileSync('tshark', ['-n', '-r', file, '-T', 'fields', ...fields], {
      encoding: 'utf8',
      stdio: 'pipe',
    });
    return lines
      .trim()
      .split('\n')
      .map((line) => line.split('\t'))
      .map(([source, port, hex]) => ({ source, port: Number(port), bytes: Buffer.from(hex, 'hex') }));
  };
}

/** Speech is octet-aligned, so that a clear frame can be found by its octets. */
async function startScene(overrides = {}) {
  const folder = scratchFolder();
  expect(await runCli(['test-keys', DISPATCH, ENGINE_7, '--out', folder])).toMatchObject({ code: 0 });
  const keyFileOf = (userId: string) => join(folder, `${userId.slice(4)}.keys.yaml`);
  const gateway = await startGateway({
    PRIVATE_CALLS_SECURITY_POLICY: 'accept',
    PRIVATE_CALLS_SECURITY_KEY_FILE: keyFileOf(DISPATCH),
    RADIOS: JSON.stringify([{ id: ENGINE_7, address: RADIO }]),
    // A busy machine can take longer than the three sends last by default.
    TIMERS: '{ TFP1: 2s, TFP3: 2s, TFP4: 2s }',
    VOICE_OCTET_ALIGN: 'true',
    LOG_LEVEL: 'debug',
    ...overrides,
  });
  const flags = ['--id', ENGINE_7, '--port', String(gateway.port), '--keys', keyFileOf(ENGINE_7), '--octet-align'];
  const radio = new CliProcess(['radio', ...flags, '--timer', 'TFP1=2s', 'TFP3=2s', 'TFP4=2s'], { cwd: folder });
  const type = (line: string) => radio.child.stdin.write(`${line}\n`);
  const count = (event: string) => radio.stdout.split(`${event}:`).length - 1;
  await expect.poll(() => radio.stdout).toContain('On air');
  const client = new ControlRoomServiceClient(gateway.grpc, credentials.createInsecure(), {
    'grpc.enable_http_proxy': 0,
  });
  onTestFinished(() => client.close());
  const [up, down] = [await codedTones(UP), await codedTones(DOWN)];
  writeFileSync(join(folder, 'up.awb'), writeAwb(up));

  /** A burst each way in the one call, which both ends must hear as it was said. */
  async function converse(relay: Service, isProtected: boolean) {
    await expect
      .poll(gateway.privateCalls)
      .toMatchObject([{ state: 'STATE_CONNECTED', stale: false, protected: isProtected }]);
    await expect
      .poll(() => Promise.all(['up', 'calls'].map((name) => relay.metric(`monp_relay_voice_${name}`))))
      .toEqual([1, 1]);
    const [{ id: callId, relayId }] = await gateway.privateCalls();
    const desk = await new Desk(client, relayId).listen({ privateCalls: [{ relayId, callId }] });
    const saved = count('speech-heard');
    type('talk up.awb');
    expect(await desk.heard(0)).toMatchObject({ pitches: UP });
    await desk.talk(callId, down);
    await expect.poll(() => count('speech-heard')).toBe(saved + 1);
    type(`save down-${saved}.awb`);
    await expect.poll(() => readFileSync(join(folder, `down-${saved}.awb`))).toEqual(writeAwb(down));
  }
  const framesIn = (datagrams: Buffer[]) =>
    [...up, ...down].filter((frame) => datagrams.some((bytes) => bytes.includes(frame.subarray(1, 17)))).length;
  return { ...gateway, radio, type, converse, framesIn, keyFileOf };
}

test('a capture of a protected call holds no speech and no floor message, and that of a clear call holds all', async () => {
  const { relay, radio, type, converse, framesIn, privateCalls } = await startScene();
  const overhear = async (command: string, isProtected: boolean) => {
    const finish = await capture();
    type(command);
    await converse(relay, isProtected);
    type('hangup');
    await expect.poll(privateCalls).toEqual([]);
    const media = (await finish()).filter(({ port }) => port === AUDIO || port === FLOOR).map(({ bytes }) => bytes);
    expect(media.length).toBeGreaterThan(40);
    return {
      frames: framesIn(media),
      floor: media.some((bytes) => bytes.includes('MCPT') || bytes.includes(ENGINE_7)),
    };
  };
  expect(await overhear('private clear', false)).toEqual({ frames: 40, floor: true });
  expect(await overhear('private', true)).toEqual({ frames: 0, floor: false });
  expect(radio.stdout).toContain(`in a protected private call with ${DISPATCH}`);
});

test.for([
  { event: 'a restart', callerId: ENGINE_7, calleeId: DISPATCH },
  { event: 'a restart', callerId: DISPATCH, calleeId: ENGINE_7 },
  { event: 'a takeover', callerId: DISPATCH, calleeId: ENGINE_7 },
])(
  'a call from $callerId survives $event, repeats no IV, and leaves no key in Redis or a log',
  async (each, context) => {
    const { event, callerId, calleeId } = each;
    const libsrtp = oracle(context, 'srtp2');
    const scene = await startScene({ STANDBY: String(event === 'a takeover') });
    const { relay, type, converse, framesIn, keyFileOf } = scene;
    const redis = new Redis(scene.sceneRedis.url);
    const monitor = await redis.monitor();
    onTestFinished(() => [redis, monitor].forEach((connection) => void connection.disconnect()));
    let written = '';
    monitor.on('monitor', (_time, words: string[]) => (written += words.join(' ')));
    const http = `127.0.0.1:${await freePort()}`;
    const next = new Service('relay', `http://${http}`, { ...relay.overrides, HTTP: http });
    if (event === 'a takeover') await next.start();

    const finish = await capture();
    if (callerId === ENGINE_7) type('private');
    else await scene.command({ startPrivateCall: { userId: ENGINE_7, protect: true } });
    await converse(relay, true);
    await relay.kill();
    if (event === 'a restart') await next.start();
    await converse(next, true);
    const air = await finish();

    // The test holds the callee's keys, so it can do what a listener cannot.
    const mikey = air.map(({ bytes }) => readKeyMessage(bytes.toString('latin1'))).find(Boolean);
    const message = readIMessage(Buffer.from(mikey, 'base64'));
    const material = readKeyFile(keyFileOf(calleeId));
    const key = new Party(identityIn(material, periodAt(message.time, material.kms))).open(message, callerId);
    const secrets = [key.pck];
    for (const [source, userId, runs] of [
      [RELAY, DISPATCH, 2],
      [RADIO, ENGINE_7, 1],
    ] as const) {
      const master = masterOf(key, userId === callerId ? CS_ID.caller : CS_ID.callee);
      const sent = (to: number) =>
        air.filter((each) => each.source === source && each.port === to).map(({ bytes }) => bytes);
      const open = (verb: string, to: number) =>
        libsrtp(verb, Buffer.concat([master.key, master.salt]), key.keyId.toString(16), ...sent(to));
      expect([framesIn(sent(AUDIO)), framesIn(open('open-rtp', AUDIO))]).toEqual([0, 20]);
      expect(new Set(open('open-rtcp', FLOOR).map((bytes) => bytes.toString('latin1', 8, 12)))).toEqual(
        new Set(['MCPT']),
      );
      for (const ivs of [
        sent(AUDIO).map((bytes) => [bytes.readUInt32BE(8), bytes.readUInt16BE(2)]),
        sent(FLOOR).map((bytes) => [bytes.readUInt32BE(4), bytes.readUInt32BE(bytes.length - 8)]),
      ]) {
        expect(new Set(ivs.map(String)).size).toBe(ivs.length);
        expect(new Set(ivs.map(([ssrc]) => ssrc)).size).toBe(runs);
      }
      secrets.push(master.key);
    }

    for (const { decryptKey, signingKey } of readKeyFile(keyFileOf(DISPATCH)).keys) {
      secrets.push(Buffer.from(decryptKey, 'hex'), Buffer.from(signingKey, 'hex'));
    }
    const logs = [relay, next, scene.dispatcher].map(({ process }) => process.stderr);
    const seen = [
      written,
      ...logs,
      scene.radio.stdout,
      scene.radio.stderr,
      JSON.stringify(await scene.events()),
    ].join();
    expect(seen).toContain('"sealed"');
    const spellings = secrets
      .map((secret) => secret.subarray(0, 15))
      .flatMap((start) => [start.toString('hex'), start.toString('base64'), start.join()]);
    expect(spellings.filter((spelling) => seen.includes(spelling))).toEqual([]);
  },
);
