import { once } from 'node:events';
import { cpSync, readFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { hashToken } from '../../libs/credentials/tokens.js';
import { CliProcess, runCli, scratchFolder } from '../support/cli.js';
import { freePort } from '../support/ports.js';
import { GROUP } from '../support/scripted-relay.js';

test('what init writes runs as it is, each folder on its own, and no secret reaches a log', async () => {
  const [home, centre, vehicle] = [scratchFolder(), scratchFolder(), scratchFolder()];
  const token = (await runCli(['init'], { cwd: home })).stdout.trim();
  cpSync(join(home, 'dispatcher'), centre, { recursive: true });
  cpSync(join(home, 'relays/relay-1'), vehicle, { recursive: true });
  const [grpc, port] = [`127.0.0.1:${await freePort()}`, await freePort()];
  const env = {
    MONP_DISPATCHER_LOG_LEVEL: 'trace',
    MONP_DISPATCHER_GRPC: grpc,
    MONP_DISPATCHER_HTTP: `127.0.0.1:${port}`,
    MONP_RELAY_LOG_LEVEL: 'trace',
    MONP_RELAY_DISPATCHER: grpc,
    MONP_RELAY_HTTP: '127.0.0.1:0',
    MONP_RELAY_PORT: String(await freePort()),
  };
  const services = [
    new CliProcess(['dispatcher', '-c', join(centre, 'dispatcher.yaml')], { env }),
    new CliProcess(['relay', '-c', join(vehicle, 'relay.yaml')], { env }),
  ];
  const ca = readFileSync(join(centre, 'ca.crt'));
  const ask = async (path, bearer = token, body = undefined) => {
    const headers = { authorization: `Bearer ${bearer}`, 'content-type': 'application/json' };
    const sent = request({ host: '127.0.0.1', port, path, ca, headers, method: body ? 'POST' : 'GET', agent: false });
    const [response] = await once(sent.end(JSON.stringify(body)), 'response');
    return json(response);
  };

  await expect
    .poll(() => ask('/v1/relays'), { timeout: 40_000 })
    .toMatchObject({ relays: [{ id: 'relay-1', online: true }] });
  await ask('/v1/commands', token, { command: { raiseAlert: { groupId: GROUP } } });
  await expect.poll(() => ask('/v1/alerts')).toMatchObject({ alerts: [{ groupId: GROUP }] });
  expect(await ask('/v1/events?kinds=commandHandled')).toMatchObject({
    events: [{ commandHandled: { caller: 'operator' } }],
  });
  expect(await ask(`/v1/alerts?token=${token}`, `${token}x`)).toMatchObject({
    reason: 'REFUSAL_REASON_UNAUTHENTICATED',
  });

  expect(await Promise.all(services.map((service) => service.stop()))).toEqual([0, 0]);
  const logs = services.map(({ stdout, stderr }) => stdout + stderr).join('');
  const keys = [join(centre, 'dispatcher.key'), join(vehicle, 'relay.key')].map((file) => readFileSync(file, 'utf8'));
  for (const secret of [token, hashToken(token), ...keys.map((key) => key.split('\n')[1])])
    expect(logs).not.toContain(secret);
  expect(
    logs
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).msg),
  ).toContain('refused a request');
});
