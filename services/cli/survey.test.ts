import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CliProcess, ROOT, runCli } from '../../test/support/cli.js';
import { hear } from './survey/hear.js';

const fixture = (name) => join(ROOT, 'test/fixtures/captures', name);
const GROUP = 'id: "sip:fire-1@example.org"';

test('--json gives the findings and the relay file of a capture', async () => {
  const { code, stdout } = await runCli(['survey', '--json', fixture('cooked-v2-nanoseconds.pcapng.gz')]);
  expect(JSON.parse(stdout)).toMatchObject({
    hearing: { way: 'capture', problems: [] },
    groups: [{ addresses: [{ value: '239.255.0.1' }, { value: 'ff15::1' }] }],
    radios: [{ id: 'sip:engine-7@example.org', organizations: [{ value: 'Fire', count: 2 }] }],
    relayFile: expect.stringContaining('address: "CHANGE-ME"'),
  });
  expect(code).toBe(0);
});

test('a capture that is cut short gives what was read, and says so', async () => {
  const run = new CliProcess(['survey', '-']);
  run.child.stdin.end(readFileSync(fixture('ethernet.pcap')).subarray(0, -10));
  expect(await run.exited).toBe(1);
  expect(run.stdout).toMatch(/Incomplete\n.*cut short after frame/);
  expect(run.stdout).toContain(GROUP);
});

test('a pipe shows each finding as it comes, and Ctrl-C gives the report though the pipe stays open', async () => {
  const run = new CliProcess(['survey', '-']);
  run.child.stdin.write(readFileSync(fixture('ethernet.pcap')));
  await expect.poll(() => run.stderr).toContain('Radio sip:engine-7@example.org at 192.0.2.1');
  await run.stop('SIGINT');
  expect(run.stdout).toContain(GROUP);
});

test('without tcpdump or an address to join, it is wrong usage', async () => {
  const run = await runCli(['survey', '--interface', '127.0.0.1'], { env: { PATH: '' } });
  const stderr = expect.stringContaining('only with tcpdump, but it is not installed');
  expect(run).toMatchObject({ code: 2, stdout: '', stderr });
});

test.each([
  [undefined, {}, 'expected either --interface'],
  [join(ROOT, 'package.json'), {}, 'expected a capture in pcap or pcapng'],
  [undefined, { interface: 'lo', groupAddress: ['192.0.2.1'] }, 'expected a multicast address'],
  [undefined, { interface: 'nosuch0' }, 'nosuch0 is not an address or a running interface'],
])('the file %s with %j is wrong usage', async (file, options, message) => {
  const hearing = hear(file, { tcpdump: false, ...options }, new AbortController().signal, () => {});
  await expect(hearing).rejects.toThrow(message);
});
