import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { createLogger } from '../../libs/logging/logger.js';
import { SoftRadio, type SoftRadioOptions } from '../../services/radio/soft-radio.js';
import { scratchFolder } from '../support/cli.js';
import { codedTones } from '../support/tones.js';

const PORTS = { port: 8809, audioPort: 21_000, floorPort: 21_002 };
const [ENGINE, LADDER] = ['sip:engine-7@example.org', 'sip:ladder-3@example.org'];
const FIELDS = {
  ttl: 'ip.ttl',
  hops: 'ipv6.hlim',
  expert: '_ws.expert.message',
  malformed: '_ws.malformed',
  subtype: 'rtcp.app.subtype',
  sender: 'rtcp.ssrc.identifier',
  user: 'rtcp.app_data.mcptt.user_id',
  priority: 'rtcp.app_data.mcptt.priority',
  duration: 'rtcp.app_data.mcptt.duration',
  position: 'rtcp.app_data.mcptt.queue_pos_inf',
  cause: 'rtcp.app_data.mcptt.rej_cause.floor_deny',
  indicator: 'rtcp.app_data.mcptt.floor_ind',
  ssrc: 'rtp.ssrc',
  payloadType: 'rtp.p_type',
  marker: 'rtp.marker',
  sequence: 'rtp.seq',
  timestamp: 'rtp.timestamp',
  frameTypes: 'amr.wb.toc.ft',
};

const run = (command: string) => execFileSync('sh', ['-c', command]);

async function switchOn(options: Omit<SoftRadioOptions, 'groupId' | 'port'>) {
  // The timers have the patience that a busy machine needs.
  const floor = { timers: { T201: 200, T204: 1000, T205: 1000, ANSWER: 10_000 } };
  const all = { groupId: 'sip:fire-1@example.org', ...PORTS, floor, framesPerPacket: 4, ...options };
  const radio = new SoftRadio(all, createLogger('radio', 'silent'));
  onTestFinished(() => radio.close());
  await radio.open();
  const heard: Buffer[] = [];
  radio.on('burstHeard', (_, frames) => heard.push(...frames));
  return { radio, heard };
}

/** Answers with what ends the capture, and has tshark read it. */
async function capture(link: string) {
  const file = join(scratchFolder(), 'voice.pcap');
  const filter = `udp dst portrange ${PORTS.audioPort}-${PORTS.floorPort}`;
  const tcpdump = spawn('tcpdump', ['-Z', 'root', '-U', '--immediate-mode', '-i', link, '-w', file, filter]);
  onTestFinished(() => void tcpdump.kill());
  let said = '';
  tcpdump.stderr.on('data', (more) => (said += more));
  await expect.poll(() => said).toContain('listening on');
  return async (encoding: string) => {
    tcpdump.kill();
    await once(tcpdump, 'close');
    const { stdout } = await promisify(execFile)('tshark', [
      ...['-n', '-r', file, '-T', 'fields', ...Object.values(FIELDS).flatMap((field) => ['-e', field])],
      ...['-d', `udp.port==${PORTS.audioPort},rtp`, '-d', `udp.port==${PORTS.floorPort},rtcp`, '-d', 'rtp.pt==96,amr'],
      ...['-o', 'amr.mode:Wideband AMR', '-o', `amr.encoding.version:${encoding}`],
    ]);
    const lines = stdout.split('\n').filter(Boolean);
    return lines.map((line) => Object.fromEntries(line.split('\t').map((value, n) => [Object.keys(FIELDS)[n], value])));
  };
}

test.each([
  ['RFC 3267 BW-efficient', '239.255.9.1', '203.0.113.', '24'],
  ['RFC 3267 octet aligned', 'ff15::9:1', '2001:db8:9::', '64 nodad'],
])('tshark decodes the floor control and speech of two radios: %s to %s', async (encoding, groupAddress, net, mask) => {
  run('ip link add voice0 type veth peer name voice1 && ip link set voice0 up && ip link set voice1 up');
  onTestFinished(() => void run('ip link del voice0'));
  run(`ip address add ${net}1/${mask} dev voice0 && ip address add ${net}2/${mask} dev voice0`);
  const decode = await capture('voice1');
  const octetAlign = encoding.includes('aligned');
  const engine = await switchOn({ userId: ENGINE, address: `${net}1`, groupAddress, octetAlign });
  const ladder = await switchOn({ userId: LADDER, address: `${net}2`, groupAddress });
  const [first, second] = [await codedTones([400, 800]), await codedTones([1200, 600], { mode: 2 })];

  engine.radio.act({ type: 'startGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
  await expect.poll(() => ladder.radio.talkSession).toBeDefined();
  const [talking, waiting] = [engine.radio.talkSession!, ladder.radio.talkSession!];
  talking.press(5);
  talking.send(first);
  await once(ladder.radio, 'burstStarted');
  expect(await ladder.radio.talk(second, { queue: false })).toEqual({ type: 'denied', cause: 'busy' });
  const said = ladder.radio.talk(second, { priority: 3 });
  await once(waiting, 'floor');
  waiting.askPosition();
  await once(waiting, 'floor');
  talking.release();
  expect(await said).toEqual({ type: 'released' });
  await expect.poll(() => [ladder.heard, engine.heard]).toEqual([first, second]);

  const packets = await decode(encoding);
  expect(packets.filter(({ expert, malformed, ttl, hops }) => expert || malformed || ttl + hops !== '255')).toEqual([]);
  const floor = packets.filter(({ subtype }) => subtype);
  const indicator = String(0x1400);
  expect(floor).toEqual(
    expect.arrayContaining(
      [
        { subtype: '0', user: ENGINE, priority: '5', indicator },
        { subtype: '2', user: ENGINE, indicator },
        { subtype: '3', user: LADDER, cause: '1' },
        { subtype: '8', user: LADDER },
        { subtype: '9', user: ENGINE, position: '1' },
        { subtype: '1', user: LADDER, priority: '3', duration: '30' },
        { subtype: '4', user: LADDER },
      ].map((fields) => expect.objectContaining(fields)),
    ),
  );
  for (const [{ ssrc }, userId, frameTypes] of [
    [talking, ENGINE, '8,8,8,8'],
    [waiting, LADDER, '2,2,2,2'],
  ] as const) {
    const speech = packets.filter((packet) => packet.ssrc && Number(packet.ssrc) === ssrc);
    const expected = [0, 1, 2, 3, 4].map((n) => ({
      payloadType: '96',
      frameTypes,
      marker: expect.stringMatching(n === 0 ? /^(1|True)$/ : /^(0|False)$/),
      sequence: String((Number(speech[0]?.sequence) + n) % 2 ** 16),
      timestamp: String((Number(speech[0]?.timestamp) + n * 4 * 320) % 2 ** 32),
    }));
    expect(speech).toMatchObject(expected);
    expect(Number(floor.find(({ subtype, user }) => subtype === '2' && user === userId)?.sender)).toBe(ssrc);
  }
});
