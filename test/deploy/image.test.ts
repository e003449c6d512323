import { GenericContainer, getContainerRuntimeClient, Wait } from 'testcontainers';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT } from '../support/cli.js';
import { notRun } from './tools.js';

test('the image carries an alert to the control room, is healthy, and is not root', async ({ skip }) => {
  if (!(await getContainerRuntimeClient().catch(() => undefined))) {
    notRun(skip, 'no Docker engine answers, so the image was neither built nor tested.');
  }
  const image = await GenericContainer.fromDockerfile(ROOT, 'deploy/Dockerfile').build();
  const container = await image
    .withCommand(['demo'])
    .withEnvironment({ MONP_HEALTH_URL: 'http://127.0.0.1:8080/readyz' })
    .withWaitStrategy(Wait.forAll([Wait.forHealthCheck(), Wait.forLogMessage('The incident is over')]))
    .withStartupTimeout(120_000)
    .start();
  onTestFinished(async () => void (await container.stop()));

  const evaluate = async (code: string) => (await container.exec(['node', '--input-type=module', '-e', code])).output;
  expect(await evaluate('console.log(process.getuid())')).toContain('1000');
  const events = "console.log(await (await fetch('http://127.0.0.1:8080/v1/events?limit=1000')).text())";
  expect(await evaluate(events)).toContain('"alertRaised"');
  expect(await evaluate("(await import('koffi')).default.load('libvo-amrwbenc.so.0'); console.log(6 * 7)")).toBe(
    '42\n',
  );
});
