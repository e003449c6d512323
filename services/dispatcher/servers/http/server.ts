import type { AddressInfo, Socket } from 'node:net';
import { Readable } from 'node:stream';
import { type FastifyError, type FastifyReply, type FastifyRequest, fastify } from 'fastify';
import { type HostPort, isLoopback } from '../../../../libs/config/values.js';
import type { ConsoleSettings } from '../../console-settings.js';
import { listRelays } from '../../picture/relays.js';
import { quote, Refused } from '../../refusal.js';
import type { Replica } from '../../replica.js';
import { refuse } from '../../replica.js';
import { jsonOf } from '../../schema.js';
import { type ApiServer, CLOSE_GRACE_MS, ListenError, type ServerParts } from '../api-server.js';
import { Connections, tlsOptions } from '../connections.js';
import type { ControlRoom } from '../control-room.js';
import { addConsole } from './console.js';
import { addDownloads } from './downloads.js';
import { addGate, grantOf } from './gate.js';
import { describeApi } from './openapi.js';
import { requestFromBody, requestFromQuery } from './requests.js';
import { JSON_TYPE, type PageRoute, ROUTES, type RpcRoute, rpcOf } from './routes.js';
import { streamEvents } from './server-sent-events.js';
import { addVoiceSocket } from './websocket.js';
import { VoiceAwareRequest } from './websocket-upgrade.js';

const REQUEST_TIMEOUT_MS = 30_000;

export async function startHttpServer(
  { replica, credentials, gate, controlRoom, voice }: ServerParts,
  address: HostPort,
  consoleSettings: ConsoleSettings,
): Promise<ApiServer> {
  const { requestBytes } = replica.limits;
  let notReady: Refused | undefined = new Refused('UNAVAILABLE', 'the dispatcher is starting');
  const openapi = JSON.stringify(describeApi());
  const pages: Record<PageRoute['page'], () => Promise<string>> = {
    console: async () => consolePage,
    openapi: async () => openapi,
    health: async () => 'alive\n',
    readiness: () => (notReady ? Promise.reject(notReady) : Promise.resolve('ready\n')),
    // The other metrics matter most when Redis is away.
    metrics: async () => replica.metrics.render(notReady ? [] : await listRelays(replica.store).catch(() => [])),
  };
  const sendRefusal = (error: FastifyError | Refused, _request: FastifyRequest, reply: FastifyReply): void => {
    const refused = refuse(replica, fromFastify(error, requestBytes));
    if (refused.code === 'UNAUTHENTICATED') reply.header('www-authenticate', 'Bearer realm="monp-gateway"');
    reply.code(refused.status.http).type(JSON_TYPE).send(JSON.stringify(refused.refusal));
  };

  const identity = credentials.httpTls?.current;
  const http = { IncomingMessage: VoiceAwareRequest };
  const app = fastify({
    ...(identity ? { https: { ...tlsOptions(identity), ...http } } : { https: null, http }),
    bodyLimit: requestBytes,
    requestTimeout: REQUEST_TIMEOUT_MS,
    return503OnClosing: false,
    frameworkErrors: sendRefusal,
    clientErrorHandler: refuseMalformed,
  });
  const connections = new Connections(replica, 'http', app.server, identity);
  credentials.on('change', () => connections.use(credentials.httpTls?.current));
  addVoiceSocket(app, voice);
  addGate(app, gate, !credentials.callers && isLoopback(address.host));
  const consolePage = addConsole(app, consoleSettings);
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('application/json', { parseAs: 'string' }, (_request, body, done) => done(null, body));
  app.setErrorHandler(sendRefusal);
  app.setNotFoundHandler(({ method, url }, reply) => {
    const refused = refuse(
      replica,
      new Refused('INVALID_REQUEST', `no route for ${method} ${quote(url)}; GET /openapi.json lists them`),
    );
    reply.code(404).send(refused.refusal);
  });

  addDownloads(app, voice.recordings, replica.limits.downloadsPerReplica);
  for (const route of ROUTES) {
    app.route({
      method: route.method,
      url: route.path,
      exposeHeadRoute: !('rpc' in route && (route.rpc === 'subscribe' || route.csv)),
      handler: async (request, reply) =>
        'page' in route
          ? reply.type(route.contentType).send(await pages[route.page]())
          : serveRpc(replica, controlRoom, route, request, reply),
    });
  }

  try {
    await app.listen(address);
  } catch (error) {
    await app.close();
    throw new ListenError('http', address, error);
  }
  return {
    address: { host: address.host, port: (app.server.address() as AddressInfo).port },
    setReady: (reason) => {
      notReady = reason;
    },
    close: async () => {
      const grace = setTimeout(() => connections.destroy(), CLOSE_GRACE_MS);
      await app.close();
      clearTimeout(grace);
    },
  };
}

async function serveRpc(
  replica: Replica,
  controlRoom: ControlRoom,
  route: RpcRoute,
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const grant = grantOf(request);
  const { input, output } = rpcOf(route);
  const query = new URLSearchParams(request.url.replace(/^[^?]*/, ''));
  for (const [name, value] of Object.entries(Object(request.params))) query.append(name, String(value));
  if (route.csv) {
    const text = await controlRoom.exportEvents(grant.caller(), requestFromQuery(input, query));
    reply.type('text/csv; charset=utf-8').header('content-disposition', 'attachment; filename="events.csv"');
    return reply.send(Readable.from(text, { objectMode: false, signal: grant.revoked }));
  }
  if (route.rpc !== 'subscribe') {
    const message =
      route.method === 'GET' ? requestFromQuery(input, query) : requestFromBody(input, query, request.body);
    return reply.send(jsonOf(output, await controlRoom.unary[route.rpc](grant.caller(), message)));
  }
  // A browser reconnects to the same URL, so the header is the later word.
  const lastEventId = request.headers['last-event-id'];
  if (lastEventId) query.set('after', String(lastEventId));
  const subscription = await controlRoom.subscribe(grant.caller(), requestFromQuery(input, query));
  const endRevoked = (): void => subscription.end(grant.revoked.reason);
  grant.revoked.addEventListener('abort', endRevoked);
  if (grant.revoked.aborted) endRevoked();
  reply.hijack();
  const cause = await streamEvents(subscription, reply.raw);
  if (cause) refuse(replica, cause);
  return reply;
}

function fromFastify(error: FastifyError | Refused, requestBytes: number): Error {
  if (error instanceof Refused || (error.statusCode ?? 500) >= 500) return error;
  if (error.statusCode === 413) return new Refused('INVALID_REQUEST', `the body is over ${requestBytes} bytes`);
  if (error.statusCode === 415) return new Refused('INVALID_REQUEST', 'Content-Type: expected application/json');
  return new Refused('INVALID_REQUEST', error.message);
}

/** For what is not even an HTTP request, such as a gRPC client on the wrong port. */
function refuseMalformed(error: Error, socket: Socket): void {
  const body = JSON.stringify(new Refused('INVALID_REQUEST', `not a valid HTTP/1.1 request: ${error.message}`).refusal);
  const head = `HTTP/1.1 400 Bad Request\r\ncontent-type: ${JSON_TYPE}\r\ncontent-length: ${Buffer.byteLength(body)}`;
  if (socket.writable) socket.write(`${head}\r\nconnection: close\r\n\r\n${body}`);
  socket.destroySoon();
}
