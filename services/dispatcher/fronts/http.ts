import type { IncomingHttpHeaders } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { type FastifyError, type FastifyReply, type FastifyRequest, fastify } from 'fastify';
import { type HostPort, isLoopback } from '../../../libs/config/values.js';
import type { ControlRoom } from '../control-room.js';
import { quote, Refused } from '../refusal.js';
import type { Replica } from '../replica.js';
import { jsonOf } from '../schema.js';
import { CLOSE_GRACE_MS, type Front, ListenError, refuse } from './front.js';
import { describeApi } from './openapi.js';
import { requestFromBody, requestFromQuery } from './requests.js';
import { indexPage, JSON_TYPE, type PageRoute, ROUTES, type RpcRoute, rpcOf } from './routes.js';
import { streamEvents } from './server-sent-events.js';

const MAX_BODY_BYTES = 64 * 1024;
const REQUEST_TIMEOUT_MS = 30_000;

export async function startHttpFront(replica: Replica, address: HostPort, room: ControlRoom): Promise<Front> {
  let obstacle: Refused | undefined = new Refused('UNAVAILABLE', 'the dispatcher is starting');
  const openapi = JSON.stringify(describeApi());
  const pages: Record<PageRoute['page'], () => Promise<string>> = {
    index: async () => indexPage(),
    openapi: async () => openapi,
    health: async () => 'alive\n',
    readiness: () => (obstacle ? Promise.reject(obstacle) : Promise.resolve('ready\n')),
    metrics: () => replica.metrics.registry.metrics(),
  };
  const sendRefusal = (error: FastifyError | Refused, _request: FastifyRequest, reply: FastifyReply): void => {
    const refused = refuse(replica, fromFastify(error));
    reply.code(refused.status.http).type(JSON_TYPE).send(JSON.stringify(refused.refusal));
  };

  const app = fastify({
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: REQUEST_TIMEOUT_MS,
    return503OnClosing: false,
    frameworkErrors: sendRefusal,
    clientErrorHandler: refuseMalformed,
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('application/json', { parseAs: 'string' }, (_request, body, done) => done(null, body));
  app.setErrorHandler(sendRefusal);
  app.setNotFoundHandler(({ method, url }, reply) => {
    const refused = refuse(
      replica,
      new Refused('INVALID_REQUEST', `no route for ${method} ${quote(url)}; GET / lists them`),
    );
    reply.code(404).send(refused.refusal);
  });

  for (const route of ROUTES) {
    const guarded = isLoopback(address.host) && !('open' in route);
    app.route({
      method: route.method,
      url: route.path,
      exposeHeadRoute: !('rpc' in route && route.rpc === 'subscribe'),
      onRequest: async (request, reply) => {
        reply.header('cache-control', 'no-store').header('x-content-type-options', 'nosniff');
        if (guarded) checkLocal(request.headers);
      },
      handler: async (request, reply) =>
        'page' in route
          ? reply.type(route.contentType).send(await pages[route.page]())
          : serveRpc(replica, room, route, request, reply),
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
      obstacle = reason;
    },
    close: async () => {
      const grace = setTimeout(() => app.server.closeAllConnections(), CLOSE_GRACE_MS);
      await app.close();
      clearTimeout(grace);
    },
  };
}

async function serveRpc(
  replica: Replica,
  room: ControlRoom,
  route: RpcRoute,
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const { input, output } = rpcOf(route);
  const query = new URLSearchParams(request.url.replace(/^[^?]*/, ''));
  if (route.rpc !== 'subscribe') {
    const message =
      route.method === 'GET' ? requestFromQuery(input, query) : requestFromBody(input, query, request.body);
    return reply.send(jsonOf(output, await room.unary[route.rpc](message)));
  }
  // A browser reconnects to the same URL, so the header is the later word.
  const lastEventId = request.headers['last-event-id'];
  if (lastEventId) query.set('after', String(lastEventId));
  const subscription = await room.subscribe(requestFromQuery(input, query));
  reply.hijack();
  const cause = await streamEvents(subscription, reply.raw);
  if (cause) refuse(replica, cause);
  return reply;
}

/** On loopback, the danger is a web page in the operator's browser: by DNS rebinding, or by a cross-site request. */
function checkLocal({ host = '', origin }: IncomingHttpHeaders): void {
  const name = /^(?:\[([^\]]+)\]|([^:]+))(?::\d+)?$/.exec(host.toLowerCase());
  if (!isLoopback(name?.[1] ?? name?.[2] ?? '')) {
    throw new Refused('FORBIDDEN', `Host: expected localhost or a loopback address, got ${quote(host)}`);
  }
  if (origin !== undefined && origin !== `http://${host.toLowerCase()}`) {
    throw new Refused('FORBIDDEN', `Origin: requests from pages of ${quote(origin)} are not allowed`);
  }
}

function fromFastify(error: FastifyError | Refused): Error {
  if (error instanceof Refused || (error.statusCode ?? 500) >= 500) return error;
  if (error.statusCode === 413) return new Refused('INVALID_REQUEST', `the body is over ${MAX_BODY_BYTES} bytes`);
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
