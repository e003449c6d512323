/** Floods a real relay process whose heap is capped. */
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { encode } from '../../libs/monp/encode.js';
import type { Message } from '../../libs/monp/messages.js';
import { seededRandom } from '../../libs/simulator/random.js';
import { startGateway } from '../support/gateway.js';
import { emergencyAnnouncement, emergencyEnd, FIRE_1, FIRE_2, privateRequest, rawRadio } from '../support/raw-radio.js';

const HEAP_MB = 200;
/** Fits the smallest receive buffer that Linux gives by default. */
const BURST = 100;

const alert = (groupId: string, originatingUserId: string, more = {}): Message => ({
  type: 'GROUP_EMERGENCY_ALERT',
  groupId,
  originatingUserId,
  organizationName: 'Fire',
  ...more,
});

/** A third are random; the rest are valid messages with bits flipped, cut short, or spliced with another. */
export function garbage(seed: number) {
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  const valid = [FIRE_1, FIRE_2].flatMap((group) =>
    [
      alert(group.id, 'sip:mutant@example.org', { userLocationHex: '0102030405' }),
      emergencyAnnouncement(group),
      emergencyEnd(group),
      privateRequest({ callType: 'EMERGENCY_PRIVATE_CALL' }),
      { type: 'GROUP_CALL_PROBE', groupId: group.id } as const,
    ].map((message) => encode(message, group.profile)),
  );
  return (): Buffer => {
    const bytes = Buffer.from(valid[below(valid.length)]);
    const how = below(6);
    if (how < 2) return Buffer.from(Array.from({ length: below(200) }, () => below(256)));
    if (how === 2) return bytes.subarray(0, below(bytes.length));
    if (how === 3)
      return Buffer.concat([bytes.subarray(0, below(bytes.length)), valid[below(valid.length)].subarray(below(40))]);
    for (let flips = 1 + below(4); flips > 0; flips--) bytes[below(bytes.length)] ^= 1 << below(8);
    return bytes;
  };
}

/** Alerts of the largest size that is kept, and emergency private requests, each under a new ID. */
export function forgedId(n: number): Buffer {
  const userId = `sip:${n}@example.org`.padEnd(255, 'x');
  const large = { organizationName: 'x'.repeat(255), userLocationHex: 'ab'.repeat(1024) };
  const request = privateRequest({ callerId: userId, callType: 'EMERGENCY_PRIVATE_CALL' });
  return encode(n % 4 === 3 ? request : alert(FIRE_1.id, userId, large), 'standard');
}

interface Flood {
  count: number;
  sources: number;
  datagram: (n: number) => Buffer;
  limits?: object;
}

/** Another radio raises an alert before the flood, in the midst of it and after it. Answers with figures. */
export async function survive({ count, sources, datagram, limits = {} }: Flood) {
  const options = process.env.NODE_OPTIONS ?? '';
  const gateway = await startGateway({ LIMITS: JSON.stringify(limits) });
  const { relay, port } = gateway;
  await relay.kill();
  process.env.NODE_OPTIONS = `${options} --max-old-space-size=${HEAP_MB}`;
  await relay.start().finally(() => Object.assign(process.env, { NODE_OPTIONS: options }));
  await gateway.linked();

  const senders: Socket[] = [];
  for (let n = 0; n < sources; n++) {
    const socket = createSocket('udp4');
    onTestFinished(() => void socket.close());
    await once(socket.bind(0, `127.0.66.${n + 1}`), 'listening');
    socket.setMulticastInterface('127.0.0.1');
    senders.push(socket);
  }
  const radio = await rawRadio(FIRE_2, port);
  const local = `:${port.toString(16).toUpperCase().padStart(4, '0')} `;
  const isQueued = new RegExp(`${local}\\S+ \\S+ \\S+:(?!0{8})`);
  const targets = [FIRE_1.address, '127.0.0.1'];
  const start = performance.now();

  await radio.alert('real-before');
  for (let n = 0; n < count; n++) {
    const sent = new Promise((done) => senders[n % sources].send(datagram(n), port, targets[n % 3 ? 0 : 1], done));
    if (n === Math.floor(count / 2)) await radio.alert('real-during');
    if (n % BURST < BURST - 1) continue;
    await sent;
    const { exitCode, signalCode } = relay.process.child;
    if (exitCode ?? signalCode) throw new Error(`The relay died after ${n} datagrams`);
    // As fast as the relay reads, so that the kernel spares it nothing.
    while (isQueued.test(readFileSync('/proc/net/udp', 'utf8'))) await sleep(1);
  }
  const logged = relay.process.stderr.length;
  // A stall makes the relay write its whole state and all its jobs again, which is when it needs most memory.
  await gateway.sceneRedis.pause();
  await expect.poll(() => relay.process.stderr.slice(logged)).toContain('Cannot save to Redis');
  await gateway.sceneRedis.resume();
  await expect.poll(async () => (await relay.get('/readyz')).degraded).toBe(false);
  await radio.alert('real-after');
  const seconds = Math.round((performance.now() - start) / 1000);

  const real = (alerts) => alerts.map(({ userId }) => userId).filter((userId) => userId.startsWith('real-'));
  const expected = ['real-before', 'real-during', 'real-after'];
  await expect
    .poll(async () => (await relay.get('/readyz')).backlog, { interval: 500, timeout: count / 2 + 20_000 })
    .toBeLessThan(100);
  await expect.poll(async () => real(await gateway.events('alertRaised')), { interval: 500 }).toEqual(expected);
  expect(real(await gateway.alerts()).sort()).toEqual(expected.toSorted());
  expect(relay.process.stderr).not.toContain('A step failed');
  const logLines = relay.process.stderr.trim().split('\n').length;
  expect(logLines).toBeLessThan(50 + seconds);

  const metrics = await (await fetch(`${relay.url}/metrics`)).text();
  const sum = (name: string) =>
    metrics
      .split('\n')
      .filter((line) => line.startsWith(`monp_relay_${name}`))
      .reduce((total, line) => total + Number(line.split(' ').at(-1)), 0);
  const [taken, dropped] = [sum('datagrams_received_total'), sum('datagrams_dropped_total')];
  expect(taken + dropped).toBe(count + expected.length);
  const peakKb = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${relay.process.child.pid}/status`, 'utf8'))?.[1];
  return {
    seconds,
    taken,
    dropped,
    overRate: sum('datagrams_dropped_total{reason="rate"}'),
    noRoom: sum('datagrams_dropped_total{reason="no-room"}'),
    peakRssMb: Math.round(Number(peakKb) / 1024),
    logLines,
  };
}
