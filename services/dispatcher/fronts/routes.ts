import type { DescMethod } from '@bufbuild/protobuf';
import type { UnaryMethod } from '../control-room.js';
import { commentOn, methodType, serviceType } from '../schema.js';

export const SERVICE = serviceType('ControlRoomService');

/** A method of ControlRoomService. A GET takes the request as query parameters, a POST as its body. */
export interface RpcRoute {
  method: 'GET' | 'POST';
  path: string;
  rpc: UnaryMethod | 'subscribe';
}

/** A route that is about the dispatcher itself. */
export interface PageRoute {
  method: 'GET';
  path: string;
  page: 'index' | 'openapi' | 'health' | 'readiness' | 'metrics';
  contentType: string;
  summary: string;
  /** Answers anyone, as probes and scrapers need. */
  open?: true;
}

export type Route = RpcRoute | PageRoute;

const TEXT = 'text/plain; charset=utf-8';
export const JSON_TYPE = 'application/json; charset=utf-8';

/** Every HTTP route. The server, the index and the OpenAPI description are all made from this. */
export const ROUTES: Route[] = [
  { method: 'GET', path: '/v1/alerts', rpc: 'listAlerts' },
  { method: 'GET', path: '/v1/calls', rpc: 'listCalls' },
  { method: 'GET', path: '/v1/private-calls', rpc: 'listPrivateCalls' },
  { method: 'GET', path: '/v1/radios', rpc: 'listRadios' },
  { method: 'GET', path: '/v1/relays', rpc: 'listRelays' },
  { method: 'GET', path: '/v1/events', rpc: 'listEvents' },
  { method: 'GET', path: '/v1/events/stream', rpc: 'subscribe' },
  { method: 'POST', path: '/v1/commands', rpc: 'sendCommand' },
  { method: 'GET', path: '/', page: 'index', contentType: TEXT, summary: 'Lists the routes.' },
  {
    method: 'GET',
    path: '/openapi.json',
    page: 'openapi',
    contentType: JSON_TYPE,
    summary: 'Describes every route, in OpenAPI 3.1.',
  },
  {
    method: 'GET',
    path: '/healthz',
    page: 'health',
    contentType: TEXT,
    summary: 'Answers while the process is alive.',
    open: true,
  },
  {
    method: 'GET',
    path: '/readyz',
    page: 'readiness',
    contentType: TEXT,
    summary: 'Answers 200 while Redis does, and 503 otherwise.',
    open: true,
  },
  {
    method: 'GET',
    path: '/metrics',
    page: 'metrics',
    contentType: 'text/plain; version=0.0.4; charset=utf-8',
    summary: 'Gives Prometheus metrics.',
    open: true,
  },
];

export function rpcOf(route: RpcRoute): DescMethod {
  return methodType(SERVICE, route.rpc);
}

export function summaryOf(route: Route): string {
  return 'page' in route ? route.summary : commentOn(rpcOf(route)).replace(/\.\s.*/s, '.');
}

export function indexPage(): string {
  const lines = ROUTES.map((route) => `${route.method.padEnd(5)}${route.path.padEnd(19)}${summaryOf(route)}\n`);
  return `monp-gateway dispatcher\n\n${lines.join('')}`;
}
