/** A gateway in which either service is the last release, as scripts/build-release.sh has built it. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ROOT } from '../support/cli.js';
import { type Service, startGateway } from '../support/gateway.js';
import { DISPATCH, FIRE_1, FIRE_2, privateRequest, rawRadio } from '../support/raw-radio.js';

export const RELEASE = join(ROOT, '.cache/release');
if (!existsSync(join(RELEASE, 'built'))) throw new Error('The release is not built: run "npm run test:compatibility".');

/** Nothing here is to lapse or be given up because the machine is busy. */
const PATIENT = { TIMERS: '{ TFP1: 5s, TFP3: 5s, TFP4: 5s, TFP6: 5s, TFE1: 60s }' };

export const user = (name: string) => `sip:${name}@example.org`;

export async function startMixedGateway(released: Service['command'][], overrides = {}) {
  const roots = Object.fromEntries(released.map((command) => [command, RELEASE]));
  const gateway = await startGateway({ ...PATIENT, ...overrides }, [], roots);
  const [standard, draft] = [await rawRadio(FIRE_1, gateway.port), await rawRadio(FIRE_2, gateway.port, '127.0.0.4')];
  const alarmsOf = async (name: string) => (await gateway.alarms()).filter(({ userId }) => userId === user(name));
  const run = async (command: object) => expect(await gateway.command(command)).toMatchObject({ status: 200 });
  return {
    ...gateway,
    standard,
    draft,
    run,
    /** Waits until the user has just one open alarm, which is as described. */
    async expectAlarm(name: string, expected: object) {
      await expect.poll(() => alarmsOf(name)).toMatchObject([expected]);
      return (await alarmsOf(name))[0];
    },
    async handle(action: 'takeAlarm' | 'closeAlarm', name: string) {
      const [{ id: alarmId, revision }] = await alarmsOf(name);
      await run({ [action]: { alarmId, revision, operator: 'Desk 1' } });
    },
    /** Connects an emergency private call, and answers with what hangs it up. */
    async callForHelp(name: string) {
      const ids = { callId: 7, callerId: user(name), calleeId: DISPATCH };
      await standard.send(privateRequest({ ...ids, callType: 'EMERGENCY_PRIVATE_CALL' }), '127.0.0.1');
      await expect.poll(() => standard.ofType('PRIVATE_CALL_ACCEPT')).toContainEqual(expect.objectContaining(ids));
      await standard.send({ type: 'PRIVATE_CALL_ACCEPT_ACK', ...ids }, '127.0.0.1');
      await expect.poll(gateway.privateCalls).toMatchObject([{ state: 'STATE_CONNECTED' }]);
      return () => standard.send({ type: 'PRIVATE_CALL_RELEASE', ...ids }, '127.0.0.1');
    },
    async drained() {
      await expect.poll(() => gateway.relay.get('/readyz')).toMatchObject({ uplink: true, backlog: 0 });
    },
  };
}

/** Stops a service, and starts this checkout's build on its data. */
export async function upgrade(service: Service) {
  await service.process.stop();
  service.root = ROOT;
  await service.start();
}
