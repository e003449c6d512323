import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createLogger } from '../../libs/logging/logger.js';
import { SoftRadio } from '../../services/radio/soft-radio.js';
import { CliProcess, runCli, scratchFolder } from '../support/cli.js';
import { freePort } from '../support/ports.js';
import { codedTones } from '../support/tones.js';

const [GROUP, ENGINE] = ['sip:surveyed@example.org', 'sip:engine-15@example.org'];
const GROUP_ADDRESS = '239.255.15.1';

const run = (command: string) => execFileSync('sh', ['-c', command]);

async function startSurvey(...args: string[]) {
  const survey = new CliProcess(['survey', ...args]);
  await expect.poll(() => survey.stderr).toContain('Use the radios now');
  return survey;
}

// tcpdump hears every test on the loopback interface, so the radios get a network of their own.
test('a relay works from the file of a survey that knew no address or port, and beside a second survey', async () => {
  run('ip link add survey0 type veth peer name survey1 && ip link set survey0 up && ip link set survey1 up');
  onTestFinished(() => void run('ip link del survey0'));
  run('ip address add 198.18.15.1/24 dev survey0 && ip address add 198.18.15.2/24 dev survey0');
  const port = await freePort();
  const [first, ports] = [await startSurvey('--interface', '198.18.15.1'), { audioPort: 21_500, floorPort: 21_502 }];
  const own = { userId: ENGINE, address: '198.18.15.2', groupId: GROUP, groupAddress: GROUP_ADDRESS, port, ...ports };
  const radio = new SoftRadio({ ...own, profile: 'rel13-draft', octetAlign: true }, createLogger('radio', 'silent'));
  onTestFinished(() => radio.close());
  await radio.open();
  const events = [];
  radio.on('event', (event) => events.push(event));
  radio.act({ type: 'startGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
  await expect.poll(() => first.stderr).toContain('Profile rel13-draft');
  expect(await first.stop('SIGINT')).toBe(0);
  expect(first.stdout).toContain('Listening on survey0 through tcpdump');

  const file = join(scratchFolder(), 'relay.yaml');
  writeFileSync(file, first.stdout);
  const env = {
    MONP_RELAY_HTTP: `127.0.0.1:${await freePort()}`,
    MONP_RELAY_DISPATCHER: `127.0.0.1:${await freePort()}`,
  };
  const relay = new CliProcess(['relay', '-c', file], { env });
  onTestFinished(async () => void (await relay.stop()));
  const [checked, second] = await Promise.all([
    runCli(['check', file]),
    startSurvey('--interface', 'survey0', '--no-tcpdump', '--group-address', GROUP_ADDRESS, '--port', `${port}`),
  ]);
  expect(checked).toMatchObject({ code: 0, stdout: expect.stringContaining('profile: rel13-draft') });
  await expect.poll(async () => (await fetch(`http://${env.MONP_RELAY_HTTP}/readyz`)).status).toBe(200);

  radio.act({ type: 'raiseAlert' });
  await expect.poll(() => events).toContainEqual(expect.objectContaining({ type: 'alertAcknowledged' }));
  // An upgrade is announced at once, which brings the SDP.
  radio.act({ type: 'downgradeGroupCall' });
  radio.act({ type: 'upgradeGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
  await expect.poll(() => second.stderr).toContain(`Following the SDP to port ${ports.audioPort}`);
  await radio.talk(await codedTones([400]));
  await expect
    .poll(() => second.stderr)
    .toContain(`Clear speech to ${GROUP_ADDRESS}:${ports.audioPort}, octet-aligned`);
  expect(await second.stop('SIGINT')).toBe(0);
  expect(second.stdout).toMatch(/through sockets[\s\S]*IGMP[\s\S]*GROUP_EMERGENCY_ALERT_ACK/);
});
