import { expect, test } from 'vitest';
import { startRig } from '../../../test/support/dispatcher-rig.js';
import { VoiceRelay } from '../../../test/support/scripted-voice.js';
import { startSecureRig } from '../../../test/support/secure-rig.js';
import { servedIdOfStream } from '../voice/relays/served-id.js';

const OTHER_RUN = { epoch: 'bbbbbbbbbbbbbbbb' };

/** The first run is taken for dead, and comes back. */
async function linkTwoRuns(rig) {
  await rig.relay();
  await rig.relay(OTHER_RUN);
  await rig.relay();
}

test('a clone is let in by the certificate of the plain ID, and no relay may ask for a derived one', async () => {
  const rig = await startSecureRig({ probeMs: 60 });
  await linkTwoRuns(rig);
  expect((await rig.http('/v1/relays', rig.operator)).body.relays).toMatchObject([{ id: 'north' }, { id: 'north~2' }]);
  await expect(rig.dial(rig.pair('relays/north/relay')).hello({ relayId: 'north~2' })).rejects.toThrow('certificate');
});

test('a voice stream is refused if it could be either clone, or names the slot of another ID', async () => {
  const rig = await startRig(undefined);
  await linkTwoRuns(rig);
  expect((await new VoiceRelay(rig.dispatcher.grpcAddress).ended).details).toContain('do not tell them apart');
  await expect(servedIdOfStream({}, { relayId: 'south', servedAs: 'north~2' }, '')).rejects.toThrow('hello.served_as');
});
