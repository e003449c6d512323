import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readConfigFile } from '../../../libs/config/load.js';
import { encodeFloor } from '../../../libs/floor/wire.js';
import { GroupSrtp } from '../../../libs/media/group-srtp.js';
import { encodePayload } from '../../../libs/media/payload.js';
import { encodeRtp } from '../../../libs/media/rtp.js';
import { memberKeyOf, newGroupKey } from '../../../libs/mikey/group-key.js';
import { encode } from '../../../libs/monp/encode.js';
import { buildSdp } from '../../../libs/monp/sdp.js';
import { scratchFolder } from '../../../test/support/cli.js';
import { resolveRelay } from '../configuration.js';
import { LIMITS } from './notebook.js';
import { comment, relayFile } from './relay-file.js';
import { reportLines } from './report.js';
import { Surveyor } from './surveyor.js';

const START = 1_800_000_000;
const [GROUP, ENGINE, LADDER] = ['sip:fire-1@example.org', 'sip:engine-7@example.org', 'sip:ladder-3@example.org'];
const [ADDRESS, AT_ENGINE, AT_LADDER] = ['239.1.2.3', '192.0.2.7', '192.0.2.3'];
const SESSION = { origin: AT_ENGINE, connection: ADDRESS, audioPort: 30_000, floorPort: 30_002, sessionId: 1 };

const PROBE = { type: 'GROUP_CALL_PROBE', groupId: GROUP };
const ALERT = { type: 'GROUP_EMERGENCY_ALERT', groupId: GROUP, originatingUserId: ENGINE, organizationName: 'Fire' };
const STAMPED = {
  callId: 7,
  groupId: GROUP,
  originatingUserId: ENGINE,
  lastCallTypeChangeTime: START,
  lastUserToChangeCallType: ENGINE,
};
const CALL = {
  ...STAMPED,
  type: 'GROUP_CALL_ANNOUNCEMENT',
  callType: 'BASIC_GROUP_CALL',
  refreshInterval: 10_000,
  callStartTime: START,
  sdp: buildSdp(SESSION),
};
const END = { ...STAMPED, type: 'GROUP_CALL_EMERGENCY_END', priorityId: 513 };
const PARTIES = { callId: 9, callerId: ENGINE, calleeId: LADDER };
const SETUP = {
  ...PARTIES,
  type: 'PRIVATE_CALL_SETUP_REQUEST',
  commencementMode: 'AUTOMATIC',
  callType: 'PRIVATE_CALL',
  useFloorControl: true,
  sdp: buildSdp({ ...SESSION, connection: AT_ENGINE }),
};

function sent(ms, what, { profile = 'standard', ieis = 'hex', from = AT_ENGINE, to = ADDRESS, port = 8809 } = {}) {
  const payload = Buffer.isBuffer(what) ? what : encode(what, profile, ieis);
  const ends = { source: from, sourcePort: 40_000, destination: to, destinationPort: port };
  return { at: START * 1000 + ms, ...ends, payload, length: payload.length };
}

const repeated = (count, gap, what, options = {}, from = 0) =>
  Array.from({ length: count }, (_, n) => sent(from + n * gap, what, options));

/** Frames of 12.65 kbit/s. */
function speech(sequence, mode = 'bandwidthEfficient', frames = 1) {
  const frame = Buffer.concat([Buffer.of(0x14), Buffer.alloc(31, 0x5a + sequence), Buffer.of(0)]);
  const payload = encodePayload({ frames: Array(frames).fill(frame) }, mode);
  return encodeRtp({ payloadType: 96, marker: false, sequence, timestamp: sequence * 320, ssrc: 5, payload });
}

const floor = (type) => encodeFloor({ type, ssrc: 5, userId: ENGINE, priority: 0, indicator: 0x8400 });

/** `config` is what a relay makes of the whole output. */
function survey(datagrams, options = {}) {
  const told = [];
  const surveyor = new Surveyor({ port: 8809, onFinding: (line) => told.push(line), ...options });
  for (const datagram of datagrams.flat()) surveyor.hear(datagram);
  const findings = surveyor.finish();
  const { yaml, leftOut } = relayFile(findings, 'eth0');
  const report = [...reportLines(findings, { description: [], problems: [] }), ...leftOut].map(comment).join('\n');
  return {
    ...findings,
    told,
    report,
    yaml,
    timer: (name) => findings.timers.find((each) => each.name === name),
    get config() {
      const file = join(scratchFolder(), 'relay.yaml');
      writeFileSync(file, `${report}\n${yaml}`);
      return resolveRelay(readConfigFile(file)).config;
    },
  };
}

describe('the dialect', () => {
  const EMERGENCY = { ...CALL, callType: 'EMERGENCY_GROUP_CALL', priorityId: 0x8080 };
  test.each([
    [END, 'standard'],
    [END, 'rel13-draft'],
    [SETUP, 'standard'],
    [SETUP, 'rel13-draft'],
    [{ ...PARTIES, type: 'PRIVATE_CALL_REJECT', reason: 'BUSY' }, 'standard'],
    [{ ...PARTIES, type: 'PRIVATE_CALL_REJECT', reason: 'BUSY' }, 'rel13-draft'],
    [EMERGENCY, 'rel13-draft'],
    [{ ...EMERGENCY, type: 'GROUP_CALL_PRIORITY_ENDED' }, 'rel13-draft'],
    [{ type: 'MCDATA_MESSAGE_CARRIER', payloadHex: '13000167000161' }, 'standard'],
  ])('is told by message %#', (message, profile) => {
    const found = survey([sent(0, PROBE), sent(1, message, { profile })]);
    expect(found.report).toContain(`profile: ${profile} (1)`);
    expect([found.config.groups[0].profile, found.unreadable.count]).toEqual([profile, 0]);
  });

  test('is told by MCData that cannot be read too, which is listed with its cause', () => {
    const { report } = survey([sent(0, PROBE), sent(1, { type: 'MCDATA_MESSAGE_CARRIER', payloadHex: '4700' })]);
    expect(report).toMatch(/profile: standard \(1\).*SDS_OFF_NETWORK_MESSAGE is protected/s);
  });

  test('is marked as assumed where nothing told it, with the button that would', () => {
    const { report, yaml } = survey([sent(0, CALL), sent(1, ALERT)]);
    expect(report).toMatch(/fits both standard and rel13-draft[\s\S]*The profile: place a private call/);
    expect(yaml).toMatch(/ieis: "hex" # ASSUMED[\s\S]*profile: "standard" # ASSUMED/);
  });

  test.each(['hex', 'decimal'])('has %s IEIs, also inside an MCVideo carrier', (ieis) => {
    const carrier = { type: 'MCVIDEO_MESSAGE_CARRIER', inner: { ...CALL, probeResponse: true } };
    const found = survey([sent(0, carrier, { ieis })]);
    expect(found.ieiStyles.values).toEqual([ieis]);
    expect(found.config).toMatchObject({ ieis, groups: [{ service: 'mcvideo' }] });
  });

  test('is not taken from an ignored address', () => {
    const found = survey([sent(0, PROBE), sent(1, END, { from: AT_LADDER })], { ignore: [AT_LADDER] });
    expect([found.profiles.values, found.ignored]).toEqual([['both'], 1]);
  });
});

test('MONP is found on an unknown port, and other protocols are only counted', () => {
  const dns = Buffer.from('010001000001000000000000076578616d706c65036f72670000010001', 'hex');
  const found = survey([
    sent(0, dns, { to: '192.0.2.53', port: 53 }),
    sent(1, PROBE, { to: 'ff15::7', port: 9000 }),
    sent(2, Buffer.of(99), { to: 'ff15::7', port: 9000 }),
    sent(3, { ...PROBE, groupId: 'sip:other@example.org' }),
  ]);
  expect(found.config).toMatchObject({ port: 9000, groups: [{ id: GROUP, address: 'ff15::7' }] });
  expect(found.otherTraffic).toEqual([{ destination: '192.0.2.53:53', count: 1 }]);
  expect(found.unreadable.count).toBe(1);
  expect(found.report).toContain('sip:other@example.org is left out: it uses port 8809');
});

describe('media', () => {
  const talk = (make) => [1, 2, 3, 4].map((n) => sent(n * 20, make(n), { port: 30_000 }));

  test('is reported as offered and as seen, though it came before its SDP', () => {
    const sdp = buildSdp({ ...SESSION, queueing: false });
    const found = survey([talk((n) => speech(n, 'octetAligned', 2)), sent(500, { ...CALL, sdp })]);
    expect(found.report).toMatch(/offered in SDP[\s\S]*format: bandwidth-efficient[\s\S]*seen at[\s\S]*octet-aligned/);
    expect(found.report).toMatch(/kbit\/s: 12.65 \(6\)\n.*frames per packet: 2 \(3\)/);
    expect(found.config.groups[0].voice).toEqual({
      audioPort: 30_000,
      floorPort: 30_002,
      octetAlign: false,
      queueing: false,
    });
    expect(found.otherTraffic).toEqual([]);
  });

  test.each([true, false])('is known as encrypted, with its GMK-ID, and floor control as %s', (protectFloor) => {
    const srtp = new GroupSrtp();
    const master = { key: Buffer.alloc(16, 1), salt: Buffer.alloc(12, 2) };
    srtp.useKeys([{ gmkId: 0x09bf9d37, gukId: 0x01c8de7b, masterOf: () => master }]);
    const protect = srtp.newSender(1, 1);
    const taken = protectFloor ? protect('rtcp', floor('FLOOR_TAKEN')) : floor('FLOOR_TAKEN');
    const found = survey([sent(0, CALL), sent(1, taken, { port: 30_002 }), talk((n) => protect('rtp', speech(n)))]);
    expect(found.groups[0].streams.flatMap(({ gmkIds }) => gmkIds.values)).toEqual(
      Array(protectFloor ? 2 : 1).fill('09bf9d37'),
    );
    expect(found.config.groups[0]).toMatchObject({ protectMedia: true, protectFloor });
    expect(found.yaml).toMatch(/# keyFile: YOURS TO SET.*09bf9d37/);
    expect(found.unreadable.count).toBe(0);
  });

  test('is known as clear, though its talker encrypts floor control', () => {
    const srtp = new GroupSrtp();
    srtp.useKeys([memberKeyOf(newGroupKey(), ENGINE)]);
    const taken = srtp.newSender()('rtcp', floor('FLOOR_TAKEN'));
    const found = survey([sent(0, CALL), sent(1, taken, { port: 30_002 }), talk((n) => speech(n))]);
    expect(found.config.groups[0]).toMatchObject({ protectMedia: false, protectFloor: true });
  });

  test('of another codec is unreadable, as is its SDP', () => {
    const sdp = CALL.sdp.replace('AMR-WB', 'EVS');
    const other = (n) => Buffer.concat([speech(n), Buffer.alloc(9, n)]);
    const { report } = survey([sent(0, { ...CALL, sdp }), talk(other)]);
    expect(report).toMatch(/codecs: EVS\/16000[\s\S]*has no AMR-WB stream[\s\S]*\(3\): the RTP payload, of type 96/);
  });

  test('of a private call that carries a key asks for keys', () => {
    const sdp = buildSdp({ ...SESSION, connection: AT_ENGINE, mikey: 'AAAA' });
    const { yaml } = survey([sent(0, PROBE), sent(1, { ...SETUP, sdp }, { to: AT_LADDER })]);
    expect(yaml).toContain('# security: YOURS TO SET');
  });
});

describe('a timer', () => {
  test('goes into the file if it clearly differs, in spite of a lost datagram and of copies', () => {
    const alerts = [0, 2010, 3990, 8000, 10_005].flatMap((ms) => [sent(ms, ALERT), sent(ms + 0.1, ALERT)]);
    const found = survey([alerts, sent(11_000, { ...CALL, refreshInterval: 4321 })]);
    expect(found.timer('TFE2')).toMatchObject({ median: 2005, samples: 4, verdict: 'differs' });
    expect(found.config.timers).toEqual({ TFE2: 2000, TFG2: 4321 });
  });

  test.each([
    ['is near the default', repeated(6, 5400, ALERT), 'default'],
    ['has too few samples', repeated(3, 2000, ALERT), 'unsure'],
    ['is scattered', [0, 500, 1500, 3000, 5000, 7500].map((ms) => sent(ms, ALERT)), 'unsure'],
    ['is out of range', repeated(6, 20_000, ALERT), 'differs'],
  ])('stays out of the file if it %s', (_, alerts, verdict) => {
    const found = survey(alerts);
    expect([found.timer('TFE2').verdict, found.config.timers]).toEqual([verdict, {}]);
  });

  test('has its counter from the series that ran out, and not from those answered or cut off', () => {
    const [to, back] = [{ to: AT_LADDER }, { from: AT_LADDER, to: AT_ENGINE }];
    const found = survey([
      sent(0, PROBE),
      repeated(5, 100, { ...SETUP, callId: 1 }, to),
      repeated(5, 100, { ...SETUP, callId: 2 }, to, 2000),
      repeated(2, 100, SETUP, to, 4000),
      sent(4110, { ...PARTIES, type: 'PRIVATE_CALL_RINGING' }, back),
      repeated(3, 1000, END, {}, 5000),
    ]);
    expect([found.timer('CFP1').samples, found.timer('CFG11')]).toEqual([2, undefined]);
    expect(found.config).toMatchObject({ timers: { TFP1: 100 }, counters: { CFP1: 5 } });
  });

  test('of floor control is measured from requests for a free floor', () => {
    const to = { port: 30_002 };
    const press = (ms) => [
      ...repeated(4, 90, floor('FLOOR_REQUEST'), to, ms),
      sent(ms + 360, floor('FLOOR_TAKEN'), to),
    ];
    const found = survey([sent(0, CALL), press(1000), press(9000)]);
    expect(found.config).toMatchObject({ timers: { T201: 90 }, counters: { C201: 4 }, radios: [{ id: ENGINE }] });
  });
});

test('a clock is read from a call that its radio has just begun or changed, and not from a repeat', () => {
  const early = { ...CALL, callStartTime: START - 90, lastCallTypeChangeTime: START - 90 };
  const end = { ...END, lastCallTypeChangeTime: START + 3620, lastUserToChangeCallType: LADDER };
  const from = { from: AT_LADDER };
  const found = survey([repeated(4, 40, PROBE), sent(150, early), sent(9000, early, from), sent(20_000, end, from)]);
  expect(found.report).toMatch(/engine-7.*\n.*192.0.2.7 \(1\)\n.*90 s behind[\s\S]*ladder-3[\s\S]*3600 s ahead/);
  expect(['TFG1', 'probes', 'announcements'].map((name) => found.timer(name).median)).toEqual([150, 4, 8850]);
  expect(survey([sent(0, early)]).radios[0].clockOffset.count).toBe(0);
});

test('unreadable datagrams are grouped by reason and source, with the hex of the first', () => {
  const unknownIe = Buffer.concat([encode(PROBE, 'standard'), Buffer.of(0x99)]);
  const { unreadable } = survey([repeated(3, 1, Buffer.of(1, 0, 9, 65)), sent(5, unknownIe)]);
  expect(unreadable.kinds).toMatchObject([
    { source: AT_ENGINE, count: 3, hex: '01000941', reason: expect.stringContaining('runs past the end') },
    { count: 1, reason: expect.stringContaining('unknown IE at offset 25') },
  ]);
});

test("a radio's text stays text, in comments and in values", () => {
  const odd = 'sip:"a"#\\n\u001b[2J\u0085\u202e\uffff\0:{b}';
  const lines = 'x\ninsecure: true\r\u2028standby: true #';
  const found = survey([
    sent(0, { ...ALERT, groupId: odd, originatingUserId: odd, organizationName: lines }),
    sent(1, { ...ALERT, groupId: lines, originatingUserId: lines }),
    sent(2, { ...ALERT, groupId: 'g'.repeat(5000), originatingUserId: 'sip:dispatch@example.org' }),
  ]);
  expect(found.config).toMatchObject({ insecure: false, standby: false, groups: [{ id: odd }], radios: [{ id: odd }] });
  expect((found.report + found.yaml).replaceAll('\n', '')).toMatch(/^[ -~]+$/);
});

test('a flood fills each table to its limit, which the report states', () => {
  const flood = Array.from({ length: LIMITS.radios + 1 }, (_, n) => {
    const from = `10.0.${n >> 8}.${n & 255}`;
    return [
      sent(n, { ...ALERT, groupId: `sip:g${n % 300}@x`, originatingUserId: `sip:u${n}@x` }, { from }),
      sent(n, Buffer.of(99), { from }),
      sent(n, Buffer.of(99), { port: 1 + n }),
      sent(n, floor('FLOOR_TAKEN'), { port: 20_000 + n }),
    ];
  });
  const found = survey(flood);
  expect([found.config.groups.length, found.radios.length, found.told.length]).toEqual([256, 2000, 2000]);
  expect([found.unreadable.count, found.unreadable.kinds.length, found.otherTraffic.length]).toEqual([2001, 100, 50]);
  expect(found.report).toMatch(/first 256 groups were kept[\s\S]*first 1024 media streams were kept/);
});

test('no damaged datagram makes it throw, or spoils the file', () => {
  const whole = [CALL, END, SETUP, ALERT].map((message) => sent(0, message));
  whole.push(sent(0, speech(1), { port: 30_000 }), sent(0, floor('FLOOR_REQUEST'), { port: 30_002 }));
  const damaged = fc
    .tuple(fc.constantFrom(...whole), fc.nat(400), fc.nat(255), fc.boolean())
    .map(([datagram, at, octet, cut]) => {
      const payload = Buffer.from(datagram.payload);
      payload[at % payload.length] = octet;
      return { ...datagram, payload: cut ? payload.subarray(0, at % 40) : payload };
    });
  const sound = sent(0, { ...CALL, groupId: 'sip:sound@example.org' });
  fc.assert(
    fc.property(fc.array(damaged, { minLength: 40, maxLength: 60 }), (datagrams) => {
      expect(survey([sound, datagrams]).config.groups[0].id).toBe('sip:sound@example.org');
    }),
    { numRuns: 25, seed: 1 },
  );
});
