import { get } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startRig, useRedis } from '../../../../test/support/dispatcher-rig.js';
import { alertEvent, anAlert, change, GROUP, gap, numbered, USER } from '../../../../test/support/scripted-relay.js';
import { ROUTES } from './routes.js';

const redis = useRedis();
const start = () => startRig(redis.server.url);
const post = (body, type = 'application/json') => ({ method: 'POST', headers: { 'content-type': type }, body });

/** Unlike `fetch`, this can set any header. */
function open(rig, path, headers = {}) {
  return new Promise((resolve) => {
    const request = get(rig.url + path, { headers, agent: false }, (response) => {
      const stream = {
        status: response.statusCode,
        headers: response.headers,
        text: '',
        leave: () => request.destroy(),
      };
      response
        .setEncoding('utf8')
        .on('data', (chunk) => {
          stream.text += chunk;
        })
        .on('error', () => {});
      resolve(stream);
    });
    onTestFinished(() => void request.destroy());
  });
}

const dataOf = (stream) => [...stream.text.matchAll(/^data: (.*)\n/gm)].map(([, json]) => JSON.parse(json));

test('bodies are proto3 JSON with default values written out', async () => {
  const rig = await start();
  expect((await rig.http('/v1/alerts')).body).toEqual({ alerts: [] });
  const relay = await rig.relay();
  await relay.picture([change(anAlert({ location: Buffer.of(0, 255) }))]);
  await relay.events(0, [gap(3)]);
  expect(await rig.list('alerts')).toMatchObject([
    {
      userId: USER,
      groupId: GROUP,
      organization: '',
      location: 'AP8=',
      raisedAt: '1970-01-01T00:16:40Z',
      contactLost: false,
    },
  ]);
  const { body } = await rig.http(
    '/v1/events?urgentOnly=true&kinds=events_lost&kinds=relay_up&relay_ids=north&limit=5',
  );
  expect(body).toMatchObject({ events: [{ eventsLost: { count: '3' } }], more: false });
});

test('whatever is wrong with a request, the answer is a refusal that names it', async () => {
  const rig = await start();
  for (const [path, init, status, named] of [
    ['/v1/sirens', {}, 404, '/v1/sirens'],
    ['/v1/commands', {}, 404, 'GET'],
    ['/v1/%zz', {}, 400, '%zz'],
    ['/v1/alerts?group=x', {}, 400, '"group"; this route takes relayId, groupId'],
    ['/v1/events?limit=ten', {}, 400, 'limit'],
    ['/v1/events?limit=-1', {}, 400, 'limit'],
    ['/v1/events?limit=1001', {}, 400, 'limit: expected at most 1000'],
    ['/v1/events?limit=1&limit=2', {}, 400, 'limit: expected one value'],
    ['/v1/events/stream?picture=yes', {}, 400, 'picture: expected true or false'],
    ['/v1/commands?relayId=north', post('{}'), 400, 'relayId'],
    ['/v1/commands', { method: 'POST' }, 400, 'JSON body'],
    ['/v1/commands', post('{"command":'), 400, 'JSON'],
    ['/v1/commands', post('[]'), 400, 'SendCommandRequest'],
    ['/v1/commands', post('{}', 'text/plain'), 400, 'Content-Type'],
    ['/v1/commands', post(`"${'x'.repeat(70_000)}"`), 400, '65536 bytes'],
    ['/v1/commands', post('{"command":{"joinCall":{"group":"x"}}}'), 400, '"group" is unknown'],
    ['/v1/commands', post('{"command":{"startCall":{"callType":"URGENT"}}}'), 400, 'URGENT'],
    ['/v1/commands', post('{"command":{"joinCall":{},"leaveCall":{}}}'), 400, 'join_call and leave_call'],
  ]) {
    const body = { reason: 'REFUSAL_REASON_INVALID_REQUEST', message: expect.stringContaining(named) };
    expect(await rig.http(path, init), path).toEqual({ status, body });
  }
});

test('what is not HTTP gets a refusal too', async () => {
  const { host, port } = (await start()).dispatcher.httpAddress;
  expect(await text(connect(port, host).end('hello\r\n\r\n'))).toMatch(
    /^HTTP\/1.1 400 .*REFUSAL_REASON_INVALID_REQUEST/s,
  );
});

test('on loopback, a foreign Host or Origin is refused everywhere but health and metrics', async () => {
  const rig = await start();
  for (const headers of [{ host: 'rebound.example.org' }, { origin: 'http://127.0.0.1:1' }, { origin: 'null' }]) {
    const allowed = [];
    for (const { path } of ROUTES.filter(({ method }) => method === 'GET')) {
      if ((await open(rig, path, headers)).status !== 403) allowed.push(path);
    }
    expect(allowed).toEqual(['/healthz', '/readyz', '/metrics']);
  }
  expect((await rig.http('/v1/commands', { method: 'POST', headers: { origin: 'https://example.org' } })).status).toBe(
    403,
  );
  for (const headers of [{ host: 'localhost:8080' }, { host: '[::1]' }, { origin: rig.url }]) {
    expect((await open(rig, '/v1/alerts', headers)).status).toBe(200);
  }
});

test('the OpenAPI description covers every route, with the comments of the proto', async () => {
  const rig = await start();
  const api = (await rig.http('/openapi.json')).body;
  for (const { method, path } of ROUTES) {
    const { summary } = api.paths[path.replace(':id', '{id}')][method.toLowerCase()];
    expect(summary).toMatch(/^[A-Z].*\.$/);
  }
  const { schemas } = api.components;
  expect(Object.keys(schemas)).toEqual(
    expect.arrayContaining([...new Set(JSON.stringify(api).match(/(?<=schemas\/)[\w.]+/g))]),
  );
  expect(schemas.Alert.properties.contactLost).toEqual({
    type: 'boolean',
    description: expect.stringContaining('fell silent'),
  });
  expect(schemas['CallEnded.Cause'].description).toContain('`CAUSE_REPLACED`: The radios now announce');
  expect(api.paths['/v1/events'].get.parameters.map(({ name }) => name)).toContain('urgentOnly');
});

describe('server-sent events', () => {
  test('data lines are events only, in the form of /v1/events, and text from a radio stays text', async () => {
    const rig = await start();
    const stream = await open(rig, '/v1/events/stream');
    expect(stream.headers['content-type']).toContain('text/event-stream');
    await (await rig.relay()).events(0, [alertEvent('alertRaised', anAlert({ userId: 'x\n\ndata: {}\r\nid: 9-9' }))]);
    const { events, next } = (await rig.http('/v1/events')).body;
    await expect.poll(() => dataOf(stream)).toEqual(events);
    await rig.dispatcher.close();
    await expect.poll(() => stream.text).toMatch(/\n: refusal .*shutting down/);
    expect(stream.text).toMatch(/^id: 0-0\n: checkpoint /);
    expect(stream.text).toContain(`id: ${next}\ndata: `);
    expect(stream.text).not.toMatch(/^event:/m);
  });

  test('Last-Event-ID wins over the cursor in the URL', async () => {
    const rig = await start();
    await (await rig.relay()).events(0, numbered(0, 3));
    const [first] = await rig.events('call_started');
    const stream = await open(rig, '/v1/events/stream?after=0', { 'last-event-id': first.cursor });
    await expect.poll(() => dataOf(stream).map(({ userId }) => userId)).toEqual(['2', '3']);
  });

  test('with the picture, notices and checkpoints are named events, and a notice has no ID', async () => {
    const rig = await start();
    await rig.relay();
    const stream = await open(rig, '/v1/events/stream?picture=true');
    await expect
      .poll(() => stream.text)
      .toMatch(
        /^event: notice\ndata: {"relay":.*\n\nid: (\S+)\nevent: checkpoint\ndata: {"cursor":"\1","warnings":\[\]}\n\n$/,
      );
    stream.leave();
    await expect.poll(async () => (await rig.http('/metrics')).body).toContain('monp_dispatcher_subscribers 0');
  });
});
