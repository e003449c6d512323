import { copyFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { RelayHealth } from '../../libs/api/monp/gateway/v1/picture.js';
import { readConfigFile, resolveConfig } from '../../libs/config/load.js';
import { withFilesFrom } from '../../libs/credentials/settings.js';
import { Clock } from '../../libs/site/clock.js';
import { EmergencyQueue } from '../../libs/site/emergencies/queue.js';
import { Picture } from '../../libs/site/picture.js';
import { Scenes } from '../../libs/site/scenes.js';
import { Outbox } from '../../libs/site/store/outbox.js';
import { Dialler } from '../../libs/site/uplink/dialler.js';
import { Uplink } from '../../libs/site/uplink/uplink.js';
import { relayConfig } from '../../services/relay/config/config.js';
import { initFolder, recordingLog, startSecureRig } from '../support/secure-rig.js';

/** An uplink from the folder that `init` wrote, and a count of its failed tries from the fourth second on. */
function connect(rig, changeTls = (tls) => tls) {
  const config = resolveConfig(readConfigFile(rig.path('relays/north/relay.yaml')), relayConfig, '', {});
  const tls = changeTls(withFilesFrom(rig.path('relays/north'), config.tls));
  const { lines, log } = recordingLog();
  const outbox = new Outbox(() => []);
  outbox.open(undefined);
  const identity = { relayId: 'north', epoch: outbox.current.id, userId: '', groups: [] };
  const parts = {
    identity,
    clock: new Clock(),
    health: () => RelayHealth.create(),
    emergencies: new EmergencyQueue(),
    picture: new Picture(),
    scenes: new Scenes(),
    outbox,
  };
  const dialler = new Dialler({ ...config, dispatcher: rig.dispatcher.grpcAddress, tls }, log);
  onTestFinished(() => dialler.close());
  const uplink = new Uplink(dialler, parts, log);
  const state = { uplink, lost: 0, causes: () => lines.flatMap(({ cause }) => cause ?? []) };
  void uplink.on('lost', () => state.lost++).run(async () => undefined);
  onTestFinished(() => uplink.close());
  return state;
}

const causesAt = (rig) => rig.lines.flatMap(({ cause }) => cause ?? []);

test('each end says once why a handshake fails, however often it is tried', async () => {
  const other = await initFolder();
  const cases = [
    [
      {},
      (tls) => ({ ...tls, caFile: other.path('ca/ca.crt') }),
      /^the dispatcher's certificate is not from a CA/,
      /may not trust/,
    ],
    [
      {},
      (tls) => ({ ...tls, serverName: 'other.example.org' }),
      /^the dispatcher's .* not for the name/,
      /dialled a name/,
    ],
    [{}, () => undefined, /needs the key tls/, /does not use TLS/],
    [{ tls: undefined }, undefined, /^the dispatcher does not use TLS/],
  ];
  const runs = [];
  for (const [overrides, changeTls, ...expected] of cases) {
    const rig = await startSecureRig({}, overrides);
    runs.push([rig, connect(rig, changeTls), ...expected]);
  }
  for (const [rig, relay, atRelay, ...atDispatcher] of runs) {
    await expect.poll(() => relay.lost).toBeGreaterThan(0);
    expect.soft(relay.causes()).toEqual([expect.stringMatching(atRelay)]);
    expect.soft(causesAt(rig)).toEqual(atDispatcher.map((cause) => expect.stringMatching(cause)));
  }
});

test('a revoked relay says why it is out, and comes back with new files and no restart', async () => {
  const rig = await startSecureRig();
  const relay = connect(rig);
  await expect.poll(() => relay.uplink.connected).toBe(true);
  await rig.init('revoke', 'relay', 'north');
  await expect.poll(relay.causes).toEqual([expect.stringContaining('deny list')]);
  await rig.init('renew', 'relay', 'north');
  await expect.poll(() => relay.uplink.connected).toBe(true);
});

test("a relay does not start with another relay's certificate", async () => {
  const rig = await startSecureRig();
  await rig.init('relay', 'south');
  for (const file of ['relay.crt', 'relay.key'])
    copyFileSync(rig.path(`relays/south/${file}`), rig.path(`relays/north/${file}`));
  expect(() => connect(rig)).toThrow('expected the certificate of relay north, got that of "south"');
});
