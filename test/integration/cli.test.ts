import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CliProcess, ROOT, runCli, scratchFolder } from '../support/cli.js';
import { freePort } from '../support/ports.js';

const RELAY_YAML = readFileSync(join(ROOT, 'examples/relay.yaml'), 'utf8');

function fileWith(text: string) {
  const file = join(scratchFolder(), 'relay.yaml');
  writeFileSync(file, text);
  return file;
}

test.each(['relay', 'dispatcher'])(
  'check accepts the example %s, and what it prints is a valid file too',
  async (service) => {
    const first = await runCli(['check', join(ROOT, `examples/${service}.yaml`)]);
    expect(first).toMatchObject({ code: 0, stdout: expect.stringContaining(`valid ${service} configuration`) });
    const second = await runCli(['check', fileWith(first.stdout)]);
    expect(second.stdout.replace(/#.*/g, '')).toEqual(first.stdout.replace(/#.*/g, ''));
  },
);

test('a mistake in a configuration exits with 2, naming file, key and what was expected', async () => {
  const { code, stderr } = await runCli(['check', fileWith(RELAY_YAML.replace('TFP4: 40ms', 'TFP4: 40'))]);
  expect(stderr).toMatch(/relay\.yaml:8: timers\.TFP4: expected a duration/);
  expect(code).toBe(2);
});

test('wrong usage exits with 2, and help with 0', async () => {
  const runs = [[], ['relay'], ['rleay'], ['relay', '--config', 'missing.yaml'], ['--help']].map((args) =>
    runCli(args),
  );
  expect((await Promise.all(runs)).map((run) => run.code)).toEqual([2, 2, 2, 2, 0]);
});

test('a relay stops with the cause if its interface does not exist, or if it has no Redis and cannot start one', async () => {
  const noInterface = await runCli(['relay', '-c', fileWith(RELAY_YAML)], { env: { MONP_RELAY_ADDRESS: 'nosuch0' } });
  expect(noInterface).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('nosuch0 is not an address or a running interface'),
  });
  const noRedis = await runCli(['relay', '-c', fileWith(RELAY_YAML.replace(/^redis.*$/m, ''))], { env: { PATH: '' } });
  expect(noRedis).toMatchObject({ code: 1, stderr: expect.stringContaining('apt-get install redis-server') });
});

test('without a `redis` key a service runs its own under ./data, logs JSON, and ends cleanly on SIGTERM', async () => {
  const [cwd, http] = [scratchFolder(), `127.0.0.1:${await freePort()}`];
  const service = new CliProcess(['dispatcher', '-c', fileWith(`grpc: 127.0.0.1:0\nhttp: ${http}\n`)], { cwd });
  await expect.poll(async () => (await fetch(`http://${http}/readyz`)).status).toBe(200);
  expect(await service.stop('SIGTERM')).toBe(0);
  expect(existsSync(join(cwd, 'data/dispatcher/appendonlydir'))).toBe(true);
  expect(
    service.stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).msg),
  ).toContain('Stopped');
});
