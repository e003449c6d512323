import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../../test/support/cli.js';
import { startRig } from '../../test/support/dispatcher-rig.js';
import { aCall, alertEvent, anAlert, change, eventRecord, GROUP, USER } from '../../test/support/scripted-relay.js';

const start = () => startRig(undefined, {}, { roster: join(ROOT, 'examples/roster.csv') });

test("the roster's names appear beside the IDs at any depth of an entry or an event", async () => {
  const rig = await start();
  const relay = await rig.relay();
  const priority = { id: 'p', callType: 'CALL_TYPE_EMERGENCY', raisedBy: USER, raisedByName: '' } as const;
  const call = aCall({ changedBy: 'sip:unlisted@example.org', groupName: 'Fire 1', priority });
  await relay.picture([change(call)]);
  await relay.events(0, [
    eventRecord({ userId: USER, kind: { $case: 'callEnded', value: { call, cause: 'CAUSE_SILENCE' } } }),
  ]);

  const named = {
    startedBy: USER,
    startedByName: 'Engine 7',
    changedByName: '',
    groupName: 'Fire 1',
    priority: { raisedByName: 'Engine 7' },
  };
  expect(await rig.list('calls')).toMatchObject([named]);
  const logged = { userName: 'Engine 7', callEnded: { call: named, cause: 'CAUSE_SILENCE' } };
  expect((await rig.http('/v1/events?kinds=callEnded')).body.events).toMatchObject([logged]);
});

test('an alert known only from its lapse is named, and so is its closing', async () => {
  const rig = await start();
  await (await rig.relay()).events(0, [alertEvent('alertLapsed', anAlert())]);
  expect(await rig.list('alerts')).toMatchObject([{ userName: 'Engine 7' }]);
  await rig.command({ closeAlert: { groupId: GROUP, alertId: 'alert-1' } });
  expect(await rig.events('alertClosed')).toMatchObject([{ userName: 'Engine 7' }]);
});
