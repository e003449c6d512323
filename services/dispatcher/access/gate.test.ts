import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { Agent } from 'node:https';
import { Server, status } from '@grpc/grpc-js';
import { expect, onTestFinished, test, vi } from 'vitest';
import { SendCommandRequest } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { RelayHeartbeat } from '../../../libs/api/monp/gateway/v1/uplink.js';
import { GROUP } from '../../../test/support/scripted-relay.js';
import { startSecureRig } from '../../../test/support/secure-rig.js';
import { serviceType } from '../schema.js';

const OPEN = [
  '/',
  '/assets/licenses.txt',
  '/healthz',
  '/readyz',
  '/grpc.health.v1.Health/Check',
  '/grpc.health.v1.Health/List',
];
const CONTROL_ROOM = '/monp.gateway.v1.ControlRoomService/';
const WRONG = `monp_${'A'.repeat(43)}`;
const JOIN = { joinCall: { groupId: GROUP } };

/** Calls `use` with each fastify server as it is made. */
function onFastify(use) {
  const listener = ({ fastify }) => use(fastify);
  subscribe('fastify.initialization', listener);
  onTestFinished(() => void unsubscribe('fastify.initialization', listener));
}

function spyOnServer(method) {
  const spy = vi.spyOn(Server.prototype, method);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

test('every HTTP route but the health checks and the console refuses a missing or wrong token, and a certificate', async () => {
  const routes = [];
  onFastify((app) =>
    app.addHook(
      'onRoute',
      ({ method, url }) => void routes.push({ method, url: url.replace(':file', 'licenses.txt') }),
    ),
  );
  const rig = await startSecureRig({ failedAuthenticationsPerMinute: 1000 });
  const viewer = await rig.token('desk');
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  expect(routes).toContainEqual({ method: 'HEAD', url: '/v1/alerts' });
  const voiceRoutes = ['/v1/voice', '/v1/recordings', '/v1/recordings/:id.wav', '/v1/recordings/:id.awb'];
  expect(routes.map(({ url }) => url)).toEqual(expect.arrayContaining(voiceRoutes));

  for (const { method, url } of [...routes, { method: 'GET', url: '/no/such/route' }]) {
    for (const [token, pair] of [[], [WRONG], [undefined, rig.pair('relays/north/relay')]]) {
      const reply = await rig.http(url, token, { method, agent, ...pair });
      const challenge = reply.headers['www-authenticate'];
      expect([reply.status, challenge], `${method} ${url}`).toEqual(
        OPEN.includes(url) ? [200, undefined] : [401, 'Bearer realm="monp-gateway"'],
      );
    }
    if (method === 'GET' || method === 'HEAD') continue;
    const reply = await rig.http(url, viewer, { method, body: JSON.stringify({ command: JOIN }) });
    expect(reply.status, `${method} ${url}`).toBe(403);
  }
  for (const { url } of routes.filter(({ method }) => method === 'HEAD')) {
    expect((await rig.http(url, viewer, { agent })).status, url).toBe(url.endsWith(':id') ? 404 : 200);
  }
});

test('every RPC but the health checks refuses a missing or wrong credential, and one of the other kind', async () => {
  const register = spyOnServer('register');
  const rig = await startSecureRig({ failedAuthenticationsPerMinute: 1000 });
  const paths = register.mock.calls.map(([path]) => path);
  const declared = ['ControlRoomService', 'UplinkService']
    .map(serviceType)
    .flatMap(({ typeName, methods }) => methods.map(({ name }) => `/${typeName}/${name}`));
  const reflection = '/grpc.reflection.v1.ServerReflection/ServerReflectionInfo';
  expect(paths).toEqual(expect.arrayContaining([...declared, reflection, '/grpc.health.v1.Health/Watch']));

  for (const path of paths) {
    const otherKind = path.includes('UplinkService') ? [rig.operator] : [undefined, rig.pair('relays/north/relay')];
    for (const [token, pair] of [[], [WRONG], otherKind]) {
      const { code } = await rig.call(path, token, pair).ended;
      expect(code, path).toBe(OPEN.includes(path) ? status.OK : status.UNAUTHENTICATED);
    }
  }
  const viewer = await rig.token('desk');
  const command = Buffer.from(
    SendCommandRequest.encode(
      SendCommandRequest.create({ command: { action: { $case: 'joinCall', value: JOIN.joinCall } } }),
    ).finish(),
  );
  expect((await rig.call(`${CONTROL_ROOM}SendCommand`, viewer, undefined, command).ended).code).toBe(
    status.PERMISSION_DENIED,
  );
  expect((await rig.call(`${CONTROL_ROOM}ListAlerts`, viewer).ended).code).toBe(status.OK);
});

test('a route or RPC for which nobody wrote a rule is refused even to an operator', async () => {
  const handler = vi.fn();
  onFastify((app) => app.get('/forgotten', handler));
  const addService = spyOnServer('addService');
  const rig = await startSecureRig();
  const asIs = (bytes) => bytes;
  addService.mock.contexts[0].register('/test.Forgotten/Call', handler, asIs, asIs, 'bidi');
  expect((await rig.http('/forgotten', rig.operator)).status).toBe(403);
  expect((await rig.call('/test.Forgotten/Call', rig.operator).ended).code).toBe(status.PERMISSION_DENIED);
  expect(handler).not.toHaveBeenCalled();
});

test('a caller is told who it is, and metrics take a token for every group', async () => {
  const rig = await startSecureRig();
  const fire = await rig.token('fire', '--group', GROUP);
  const me = { name: 'fire', role: 'ROLE_VIEWER', groupIds: [GROUP], authenticated: true };
  expect((await rig.http('/v1/me', fire)).body).toEqual(me);
  expect((await rig.http('/metrics', fire)).status).toBe(403);
  const { body } = await (await startSecureRig({}, { tokensFile: undefined })).http('/v1/me');
  expect(body).toEqual({ name: '', role: 'ROLE_OPERATOR', groupIds: [], authenticated: false });
});

test('failed authentications are limited, counted and logged once, and never hold back a good token', async () => {
  const rig = await startSecureRig({ failedAuthenticationsPerMinute: 2 });
  const replies = await Promise.all(Array.from({ length: 10 }, () => rig.http('/v1/alerts', WRONG)));
  expect(replies.map(({ status }) => status).sort()).toEqual([401, 401, ...Array(8).fill(429)]);
  expect((await rig.http('/metrics', rig.operator)).body).toContain('refusals_total{reason="LIMIT_REACHED"} 8');
  expect(rig.lines.filter(({ msg }) => msg === 'refused a request')).toHaveLength(2);
});

test("one token's request rate and subscriptions are limited, and leave another's alone", async () => {
  const rig = await startSecureRig({ requestsPerSecond: 1, subscribersPerToken: 1 });
  const desk = await rig.token('desk');
  await rig.stream(desk);
  expect((await rig.call(`${CONTROL_ROOM}Subscribe`, desk).ended).details).toBe(
    'token desk already has 1 subscriptions',
  );
  const replies = await Promise.all(Array.from({ length: 30 }, () => rig.http('/v1/me', desk)));
  expect(new Set(replies.map(({ status }) => status))).toEqual(new Set([200, 429]));
  expect((await rig.stream(rig.operator)).response.statusCode).toBe(200);
});

test('a request past the size limit is refused on both servers', async () => {
  const rig = await startSecureRig({ requestBytes: 1024 });
  const { details } = await rig.call(`${CONTROL_ROOM}ListAlerts`, rig.operator, undefined, Buffer.alloc(1025)).ended;
  const { body } = await rig.command(rig.operator, JOIN, { relayId: 'x'.repeat(1024) });
  expect([details, body.message]).toEqual(['the request is over 1024 bytes', 'the body is over 1024 bytes']);
});

test('metrics say of each relay whether it is online or degraded, its backlog, and when its certificate ends', async () => {
  const rig = await startSecureRig();
  const metrics = async () => (await rig.http('/metrics', rig.operator)).body;
  const relay = await rig.relay({ heartbeat: RelayHeartbeat.create({ health: { degraded: true, backlog: 7 } }) });
  for (const line of [
    /online\S+ 1$/m,
    /degraded\S+ 1$/m,
    /backlog_events\S+ 7$/m,
    /seconds\{relay="north"} \d{10}$/m,
  ]) {
    expect(await metrics()).toMatch(line);
  }
  relay.close();
  await expect.poll(metrics).toContain('monp_dispatcher_relay_online{relay="north"} 0');
});
