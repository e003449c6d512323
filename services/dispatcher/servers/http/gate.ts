/** Puts every HTTP request through the gate, before its handler runs or its body is read. */
import type { IncomingHttpHeaders } from 'node:http';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { isLoopback } from '../../../../libs/config/values.js';
import type { AccessGrant, Gate } from '../../access/gate.js';
import { quote, Refused } from '../../refusal.js';
import { CLOSE_GRACE_MS } from '../api-server.js';
import { ROUTES, resourceOf } from './routes.js';
import { authorizationOf } from './websocket-upgrade.js';

const grants = new WeakMap<FastifyRequest, AccessGrant>();

export function grantOf(request: FastifyRequest): AccessGrant {
  const grant = grants.get(request);
  if (!grant) throw new Refused('FORBIDDEN', 'this request did not come through the gate');
  return grant;
}

/** The hook is on the whole server, so it also covers a route that is not in `ROUTES`. */
export function addGate(app: FastifyInstance, gate: Gate, localOnly: boolean): void {
  app.addHook('onRequest', async (request, reply) => {
    reply.header('cache-control', 'no-store').header('x-content-type-options', 'nosniff');
    const method = request.method === 'HEAD' ? 'GET' : request.method;
    const path = request.routeOptions.url;
    const route = ROUTES.find((each) => each.method === method && each.path === path);
    if (localOnly && !(route && 'anyHost' in route)) checkLocal(request.headers, request.protocol);

    const resource = request.is404 ? 'no such route' : route ? resourceOf(route) : `${method} ${path}`;
    const grant = gate.admit(resource, { address: request.ip, authorization: authorizationOf(request.headers) });
    grants.set(request, grant);
    // The handler gets a moment to say why it ends.
    grant.revoked.addEventListener('abort', () => {
      setTimeout(() => reply.raw.writableFinished || reply.raw.destroy(), CLOSE_GRACE_MS).unref();
    });
    // A response that waits behind another on its connection has no `close` of its own.
    const { socket } = request.raw;
    const release = (): void => {
      socket.off('close', release);
      grant.release();
    };
    socket.once('close', release);
    reply.raw.once('close', release);
  });
}

/** With no tokens, the danger is a web page in the operator's browser: by DNS rebinding, or by a cross-site request. */
function checkLocal({ host = '', origin }: IncomingHttpHeaders, scheme: string): void {
  const name = /^(?:\[([^\]]+)\]|([^:]+))(?::\d+)?$/.exec(host.toLowerCase());
  if (!isLoopback(name?.[1] ?? name?.[2] ?? '')) {
    throw new Refused('FORBIDDEN', `Host: expected localhost or a loopback address, got ${quote(host)}`);
  }
  if (origin !== undefined && origin !== `${scheme}://${host.toLowerCase()}`) {
    throw new Refused('FORBIDDEN', `Origin: requests from pages of ${quote(origin)} are not allowed`);
  }
}
