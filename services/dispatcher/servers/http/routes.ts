import type { DescMethod } from '@bufbuild/protobuf';
import { commentOn, methodType, serviceType } from '../../schema.js';
import type { UnaryMethod } from '../control-room.js';

export const SERVICE = serviceType('ControlRoomService');

/** A method of ControlRoomService. A GET takes the request from its path and query, a POST as its body. */
export interface RpcRoute {
  method: 'GET' | 'POST';
  path: string;
  rpc: UnaryMethod | 'subscribe';
  /** Answers with every page of `listEvents`, as CSV. */
  csv?: true;
}

/** A route that is about the dispatcher itself. */
export interface PageRoute {
  method: 'GET';
  path: string;
  page: 'console' | 'openapi' | 'health' | 'readiness' | 'metrics';
  contentType: string;
  summary: string;
  /** Is spared the check of `Host` and `Origin`, as probes and scrapers need. */
  anyHost?: true;
}

export type Route = RpcRoute | PageRoute;

const TEXT = 'text/plain; charset=utf-8';
export const JSON_TYPE = 'application/json; charset=utf-8';

/** Every HTTP route but those of audio and the console's assets. The server and the OpenAPI description are made from this. */
export const ROUTES: Route[] = [
  { method: 'GET', path: '/v1/alarms', rpc: 'listAlarms' },
  { method: 'GET', path: '/v1/alarms/:id', rpc: 'getAlarm' },
  { method: 'GET', path: '/v1/alerts', rpc: 'listAlerts' },
  { method: 'GET', path: '/v1/calls', rpc: 'listCalls' },
  { method: 'GET', path: '/v1/private-calls', rpc: 'listPrivateCalls' },
  { method: 'GET', path: '/v1/messages', rpc: 'listMessages' },
  { method: 'GET', path: '/v1/radios', rpc: 'listRadios' },
  { method: 'GET', path: '/v1/relays', rpc: 'listRelays' },
  { method: 'GET', path: '/v1/recordings', rpc: 'listRecordings' },
  { method: 'GET', path: '/v1/events', rpc: 'listEvents' },
  { method: 'GET', path: '/v1/events.csv', rpc: 'listEvents', csv: true },
  { method: 'GET', path: '/v1/events/stream', rpc: 'subscribe' },
  { method: 'POST', path: '/v1/commands', rpc: 'sendCommand' },
  { method: 'GET', path: '/v1/me', rpc: 'getCaller' },
  { method: 'GET', path: '/v1/console', rpc: 'getConsoleSettings' },
  {
    method: 'GET',
    path: '/',
    page: 'console',
    contentType: 'text/html; charset=utf-8',
    summary: 'Serves the console.',
  },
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
    anyHost: true,
  },
  {
    method: 'GET',
    path: '/readyz',
    page: 'readiness',
    contentType: TEXT,
    summary: 'Answers 200 while Redis answers and takes writes, and 503 otherwise.',
    anyHost: true,
  },
  {
    method: 'GET',
    path: '/metrics',
    page: 'metrics',
    contentType: 'text/plain; version=0.0.4; charset=utf-8',
    summary: 'Gives Prometheus metrics.',
    anyHost: true,
  },
];

export function rpcOf(route: RpcRoute): DescMethod {
  return methodType(SERVICE, route.rpc);
}

/** The route's key in `ACCESS_RULES`. An RPC has the same on both servers, so that they cannot differ in who may use it. */
export function resourceOf(route: Route): string {
  return 'page' in route ? `${route.method} ${route.path}` : `/${SERVICE.typeName}/${rpcOf(route).name}`;
}

export function summaryOf(route: Route): string {
  if ('page' in route) return route.summary;
  return route.csv
    ? 'Exports the log as CSV; `limit` is in rows, 100,000 at most and by default.'
    : commentOn(rpcOf(route)).replace(/\.\s.*/s, '.');
}
