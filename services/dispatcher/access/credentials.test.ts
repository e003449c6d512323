import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { status } from '@grpc/grpc-js';
import { expect, test } from 'vitest';
import { createAuthority, issueRelayCertificate } from '../../../libs/credentials/authority.js';
import { aCall, GROUP, numbered } from '../../../test/support/scripted-relay.js';
import { initFolder, startSecureRig } from '../../../test/support/secure-rig.js';

const SUBSCRIBE = '/monp.gateway.v1.ControlRoomService/Subscribe';

test("one relay's certificate can neither link nor publish as another", async () => {
  const rig = await startSecureRig();
  const south = await rig.relay({ relayId: 'south' });
  await expect(rig.dial(rig.pair('relays/north/relay')).hello({ relayId: 'south' })).rejects.toMatchObject({
    code: status.PERMISSION_DENIED,
    message: 'the certificate is that of relay "north", not "south"',
  });
  expect(await south.mark()).toBe(0);
  await (await rig.relay()).events(0, numbered(0, 1, aCall({ relayId: 'south' })));
  const { events } = (await rig.http('/v1/events?kinds=callStarted', rig.operator)).body;
  expect(events).toMatchObject([{ relayId: 'north', callStarted: { relayId: 'north' } }]);
});

test('a certificate from another CA, an expired one and a server one are refused with the cause', async () => {
  const rig = await startSecureRig();
  for (const [pair, cause] of [
    [await issueRelayCertificate(await createAuthority(), 'north', 1), 'is not from a CA'],
    [await issueRelayCertificate(rig.pair('ca/ca'), 'north', -0.5), 'is out of date'],
    [rig.pair('dispatcher/dispatcher'), 'is not for a TLS client'],
  ]) {
    const refusal = { code: status.UNAUTHENTICATED, message: expect.stringContaining(cause) };
    await expect(rig.dial(pair).hello()).rejects.toMatchObject(refusal);
    await expect(rig.dial(pair).hello()).rejects.toMatchObject(refusal);
    expect(rig.lines.filter((line) => line.cause?.includes(cause))).toHaveLength(1);
  }
});

test("revoking cuts a relay's live link and every earlier certificate, and a renewal lets it back in", async () => {
  const rig = await startSecureRig();
  const [stolen, north, south] = [
    rig.pair('relays/north/relay'),
    await rig.relay(),
    await rig.relay({ relayId: 'south' }),
  ];
  await rig.init('renew', 'relay', 'north');
  await rig.init('revoke', 'relay', 'north');
  expect(await north.ended).toMatchObject({ code: status.UNAUTHENTICATED });
  await expect.poll(async () => (await rig.http('/v1/relays', rig.operator)).body.relays[0].online).toBe(false);
  await expect(rig.relay()).rejects.toThrow('deny list');
  await rig.init('renew', 'relay', 'north');
  expect(await (await rig.relay()).mark()).toBe(0);
  await expect(rig.dial(stolen).hello()).rejects.toThrow('deny list');

  writeFileSync(rig.path('dispatcher/denied.yaml'), 'relays: [south]');
  expect((await south.ended).details).toContain('deny list');
});

test('a link survives the addition of a CA, and is cut when its own is removed', async () => {
  const [rig, other] = [await startSecureRig(), await initFolder()];
  const north = await rig.relay();
  await other.init('relay', 'south');
  writeFileSync(rig.path('dispatcher/ca.crt'), rig.read('ca/ca.crt') + other.read('ca/ca.crt'));
  const linkSouth = () => rig.dial(other.pair('relays/south/relay')).hello({ relayId: 'south' });
  await expect.poll(() => linkSouth().then(() => true)).toBe(true);
  expect(await north.mark()).toBe(0);
  writeFileSync(rig.path('dispatcher/ca.crt'), other.read('ca/ca.crt'));
  await north.ended;
  await expect(rig.relay()).rejects.toThrow('is not from a CA');
});

test('a renewed certificate is served at once, with a warning if it ends soon, and open links go on', async () => {
  const rig = await startSecureRig();
  const relay = await rig.relay();
  const asNewName = () => rig.http('/healthz', undefined, { servername: 'dispatch.example.org' });
  await expect(asNewName()).rejects.toThrow('altnames');
  await rig.init('renew', 'dispatcher', '--host', 'dispatch.example.org', '--days', '3');
  await expect.poll(asNewName).toMatchObject({ status: 200 });
  expect(rig.lines.map(({ msg }) => msg)).toContainEqual(expect.stringMatching(/dispatcher.crt: .* expires at/));
  expect(await relay.mark()).toBe(0);
});

test('HTTP can have a certificate of its own', async () => {
  const other = await initFolder();
  const [certFile, keyFile] = ['crt', 'key'].map((end) => other.path(`dispatcher/dispatcher.${end}`));
  const rig = await startSecureRig({}, { httpTls: { certFile, keyFile } });
  expect((await rig.http('/v1/me', rig.operator, { ca: other.read('ca/ca.crt') })).status).toBe(200);
  expect(await (await rig.relay()).mark()).toBe(0);
});

test.each([
  ['revoked', (rig) => rig.init('revoke', 'token', 'desk'), 'UNAUTHENTICATED'],
  [
    'narrowed',
    (rig) => {
      const narrowed = rig.read('dispatcher/tokens.yaml').replace('name: desk', `$&\n    groups: ["${GROUP}"]`);
      writeFileSync(rig.path('dispatcher/tokens.yaml'), narrowed);
    },
    'UNAVAILABLE',
  ],
])("a %s token's streams end on both servers, and another's go on", async (_what, change, reason) => {
  const rig = await startSecureRig();
  const desk = await rig.token('desk');
  const [grpc, http, other] = [rig.call(SUBSCRIBE, desk), await rig.stream(desk), await rig.stream(rig.operator)];
  await expect.poll(() => grpc.messages.length).toBe(1);
  await change(rig);
  expect((await grpc.ended).code).toBe(status[reason]);
  await expect.poll(() => http.response.complete).toBe(true);
  expect(http.text).toContain(`REFUSAL_REASON_${reason}`);
  await rig.relay();
  await expect.poll(() => other.text).toContain('relayUp');
  expect((await rig.http('/metrics', rig.operator)).body).toContain('monp_dispatcher_subscribers 1');
});

test('a file behind a swapped link is reloaded, and a broken one keeps the last good one and is logged once', async () => {
  const [rig, other] = [await startSecureRig(), await initFolder()];
  const mount = (version, text) => {
    mkdirSync(rig.path(version));
    writeFileSync(rig.path(`${version}/tokens.yaml`), text);
    symlinkSync(version, rig.path('..data_tmp'));
    renameSync(rig.path('..data_tmp'), rig.path('..data'));
  };
  const statusOf = async (token) => (await rig.http('/v1/me', token)).status;
  mount('v1', rig.read('dispatcher/tokens.yaml'));
  rmSync(rig.path('dispatcher/tokens.yaml'));
  symlinkSync('../..data/tokens.yaml', rig.path('dispatcher/tokens.yaml'));

  mount('v2', 'tokens: [{ name: a');
  await expect.poll(async () => (await rig.http('/metrics', rig.operator)).body).toContain('credentials_broken 1');
  mount('v3', other.read('dispatcher/tokens.yaml'));
  await expect.poll(() => statusOf(rig.operator)).toBe(401);
  expect(await statusOf(other.operator)).toBe(200);
  expect(rig.lines.filter(({ problem }) => problem?.includes('tokens.yaml:1'))).toHaveLength(1);
});
