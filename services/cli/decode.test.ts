import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { ConfigError } from '../../libs/config/user-file.js';
import { encode } from '../../libs/monp/encode.js';
import { vectors } from '../../test/fixtures/monp-vectors.json';
import { ROOT } from '../../test/support/cli.js';
import { STATUS, sds, TEXT } from '../../test/support/mcdata.js';
import { decode } from './decode.js';

const PROBE = { type: 'GROUP_CALL_PROBE', groupId: 'sip:j' };
const PROBE_HEX = '0100057369703a6a';
const capture = (name) => join(ROOT, 'test/fixtures/captures', name);
const vector = (name) => vectors.find((each) => each.name === name);

async function run(words, options = {}, input = '') {
  const output = { stdout: '', stderr: '' };
  const sink = (name) =>
    new Writable({
      write(chunk, _, done) {
        output[name] += chunk;
        done();
      },
    });
  const stdin = Readable.from([Buffer.from(input)]);
  const code = await decode(words, options, { stdin, stdout: sink('stdout'), stderr: sink('stderr') });
  const objects = options.json && output.stdout.split('\n').filter(Boolean).map(JSON.parse);
  return { code, ...output, objects };
}

describe('hex', () => {
  it('shows what an MCData carrier holds, or why it cannot', async () => {
    const hex = sds('sip:a@x.org', '', [TEXT('Hi\u001b'), STATUS(2)]).replaceAll(' ', '');
    expect((await run([hex])).stdout).toMatch(/SDS_OFF_NETWORK_MESSAGE.*TEXT\n +text: Hi\\u001b\n.*status: 2/s);
    expect((await run([hex], { json: true, mcdata: true })).objects).toMatchObject([
      { mcdata: { senderId: 'sip:a@x.org' } },
    ]);
    expect((await run([`1547${hex.slice(4)}`])).stdout).toContain('is protected');
  });

  it('with --json gives exactly the message of every vector', async () => {
    for (const { hex, profile, message } of vectors) {
      const { code, objects, stderr } = await run([hex], { json: true, profile });
      expect({ code, objects, stderr }).toStrictEqual({ code: 0, objects: [message], stderr: '' });
    }
  });

  it.each([
    [['01', '00', '05', '7369703A6A']],
    [['01:00:05:73:69:70:3a:6a']],
    [['01-00-05-73-69-70-3A-6A']],
    [['0X0100057369703A6A']],
    [['{ 0x1, 0x0, 0x5, 0x73, 0x69, 0x70, 0x3a, 0x6a };']],
    [['"\\x01\\x00\\x05\\x73\\x69\\x70\\x3a\\x6a"']],
    [[' 0100\u00a00573\r\n6970 3a6a\u200b']],
  ])('is read as people paste it: %j', async (words) => {
    expect((await run(words, { json: true })).objects).toEqual([PROBE]);
  });

  it('is shown with dates, units and indented SDP', async () => {
    const { stdout } = await run([vector('standard/group-call-announcement').hex]);
    expect(stdout).toMatch(/^GROUP_CALL_ANNOUNCEMENT\n {2}callId: 4660\n/);
    expect(stdout).toContain('  refreshInterval: 10000 ms\n  callStartTime: 1767225600 (2026-01-01T00:00:00Z)\n');
    expect(stdout).toContain('  sdp:\n    v=0\n    o=- 1 1 IN IP4 192.0.2.1\n');
  });

  it('shows no date for a time past the year 9999', async () => {
    const message = { ...vector('standard/group-call-announcement').message, callStartTime: 2 ** 40 - 1 };
    expect((await run([encode(message, 'standard').toString('hex')])).stdout).toContain('Time: 1099511627775\n');
  });

  it('cannot drive the terminal, in text or in JSON', async () => {
    const message = { ...PROBE, groupId: '\x1b[2J\n\x9b\u202e' };
    const hex = encode(message, 'standard').toString('hex');
    expect((await run([hex])).stdout).toBe('GROUP_CALL_PROBE\n  groupId: \\u001b[2J\\n\\u009b\\u202e\n');
    expect(await run([hex], { json: true })).toMatchObject({
      stdout: expect.stringMatching(/^[ -~]+\n$/),
      objects: [message],
    });
  });

  it('of a bad message names the field and the offset, and keeps the fields before them', async () => {
    const { code, objects } = await run(['03 1234 01 0009 61'], { json: true });
    const readable = { type: 'GROUP_CALL_ACCEPT', callId: 4660, callType: 'BASIC_GROUP_CALL' };
    expect([code, objects]).toMatchObject([
      1,
      [{ error: { code: 'truncated', field: 'groupId', offset: 4, readable } }],
    ]);
    expect((await run(['03 1234 01 0009 61'])).stdout).toContain('groupId of GROUP_CALL_ACCEPT at offset 4');
  });

  it('of the other profile says so', async () => {
    const { stdout } = await run([`16 81${PROBE_HEX.slice(2)}`], { profile: 'REL13-draft' });
    expect(stdout).toContain('it parses under the standard profile');
  });
});

describe('lines of hex', () => {
  const text = `\ufeff# Two probes\r\n${PROBE_HEX}\r\n\r\n${PROBE_HEX} # again`;

  it.each([
    ['UTF-8', Buffer.from(text)],
    ['CR line ends', Buffer.from(text.replaceAll('\n', ''))],
    ['UTF-16LE', Buffer.from(text, 'utf16le')],
    ['UTF-16BE with no mark', Buffer.from(text.slice(1), 'utf16le').swap16()],
  ])('are read in %s', async (_, input) => {
    expect(await run(['-'], { json: true }, input)).toMatchObject({ code: 0, objects: [PROBE, PROBE] });
  });

  it('go on after a bad message, and after a line that is not hex', async () => {
    expect(await run(['-'], { json: true }, `ff\n0g\n${PROBE_HEX}\n`)).toMatchObject({
      code: 2,
      objects: [{ error: { code: 'reserved-type' }, line: 1 }, PROBE],
      stderr: expect.stringContaining('standard input:2: expected hex digits, got "g"'),
    });
  });

  it('stop quietly, however many remain, when the output pipe closes', async () => {
    const stdin = new Readable({ read: () => stdin.push(`${PROBE_HEX}\n`) });
    const stdout = new Writable({ write: (_, __, done) => done(Object.assign(new Error(), { code: 'EPIPE' })) });
    expect(await decode(['-'], {}, { stdin, stdout, stderr: stdout })).toBe(0);
  });
});

describe('a capture', () => {
  it('with --json gives each message with its packet', async () => {
    const { code, objects } = await run([capture('cooked-v2-nanoseconds.pcapng.gz')], { json: true });
    expect([code, objects.length]).toEqual([0, 4]);
    expect(objects[0]).toStrictEqual({
      type: 'GROUP_CALL_PROBE',
      groupId: 'sip:fire-1@example.org',
      packet: {
        frame: 1,
        time: '2026-12-20T06:13:52.304110879Z',
        source: '192.0.2.1',
        sourcePort: 8809,
        destination: '239.255.0.1',
        destinationPort: 8809,
        ttl: 255,
        dscp: 46,
      },
    });
  });

  it('as text has a heading for each datagram', async () => {
    expect((await run([capture('ethernet.pcap')])).stdout).toContain(
      'Frame 6  2026-12-20T06:13:52.316641Z  [2001:db8::1]:8809 > [ff15::1]:8809  TTL 255  DSCP 34  2 fragments\n',
    );
  });

  it('is searched for the port that --port names', async () => {
    const { objects } = await run([capture('ethernet.pcap')], { json: true, port: '20000' });
    expect(objects).toMatchObject([{ packet: { frame: 4 } }]);
    const none = await run([capture('ethernet.pcap')], { port: '1' });
    expect(none).toMatchObject({ code: 0, stdout: '', stderr: expect.stringContaining('no UDP datagram') });
  });

  it('cut by its snap length still tells who raised an alert', async () => {
    const { code, objects } = await run([capture('snap.pcap')], { json: true });
    const readable = { type: 'GROUP_EMERGENCY_ALERT', originatingUserId: 'sip:engine-7@example.org' };
    expect([code, objects[1]]).toMatchObject([1, { error: { code: 'snap-length', readable }, packet: { frame: 3 } }]);
  });

  it('that is cut short keeps its messages and fails', async () => {
    const input = readFileSync(capture('ethernet.pcap')).subarray(0, 200);
    const stderr = 'standard input: the file is cut short after frame 1\n';
    expect(await run(['-'], { json: true }, input)).toMatchObject({ code: 1, objects: [{}], stderr });
  });

  it('of an unsupported link type says so once', async () => {
    const input = readFileSync(capture('ethernet.pcap')).fill(105, 20, 21);
    const stderr = expect.stringMatching(/^standard input: frame 1 and 5 more: link type 105 is not supported.*\n$/);
    expect(await run(['-'], {}, input)).toMatchObject({ code: 1, stderr });
  });
});

it.each([
  [['01 0'], {}, '', 'two hex digits for each octet'],
  [['01zz'], {}, '', 'got "z" in "01zz"'],
  [[''], {}, '', 'got none'],
  [['missing.pcap'], {}, '', 'missing.pcap: there is no such file'],
  [[ROOT], {}, '', 'got a directory'],
  [[capture('snap.pcap'), capture('snap.pcap')], {}, '', 'expected one file'],
  [['01'], { profile: 'rel14' }, '', 'expected standard or rel13-draft'],
  [['01'], { port: '65536' }, '', 'expected 1 to 65535'],
  [['-'], {}, '\n', 'got nothing'],
  [['-'], {}, 'PK\x03\x04\0\0', 'other binary data'],
  [['-'], {}, '00'.repeat(600_000), 'longer than any datagram'],
])('wrong usage is a ConfigError that names the cause (%#)', async (words, options, input, cause) => {
  const error = await run(words, options, input).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ConfigError);
  expect(error.message).toContain(cause);
});
