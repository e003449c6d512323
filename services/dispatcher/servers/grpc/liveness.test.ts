import { once } from 'node:events';
import { credentials } from '@grpc/grpc-js';
import { expect, onTestFinished, test } from 'vitest';
import { ControlRoomServiceClient, SubscribeRequest } from '../../../../libs/api/monp/gateway/v1/control_room.js';
import { startRig } from '../../../../test/support/dispatcher-rig.js';
import { startNarrowLink } from '../../../../test/support/narrow-link.js';

test('a control room that answers no ping is dropped', async () => {
  const rig = await startRig(undefined, { pingMs: 500 });
  const link = await startNarrowLink(rig.dispatcher.grpcAddress.port, { bitsPerSecond: 1e9, delayMs: 0 });
  const client = new ControlRoomServiceClient(link.address, credentials.createInsecure(), {
    'grpc.enable_http_proxy': 0,
  });
  onTestFinished(() => {
    client.close();
    link.close();
  });
  await once(
    client.subscribe(SubscribeRequest.create()).on('error', () => {}),
    'data',
  );
  const metrics = async () => (await rig.http('/metrics')).body;
  expect(await metrics()).toContain('monp_dispatcher_subscribers 1');
  link.shape.delayMs = 600_000;
  await expect.poll(metrics).toContain('monp_dispatcher_subscribers 0');
});
