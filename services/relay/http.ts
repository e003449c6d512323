import { type FastifyInstance, fastify } from 'fastify';
import type { Registry } from 'prom-client';
import type { Role } from './standby/lease.js';

export interface RelayStatus {
  onAir: boolean;
  uplink: boolean;
  degraded: boolean;
  backlog: number;
  /** Only with `standby: true`. */
  standby?: Role;
}

/** Health and metrics. A relay is ready when it is on air or standing by: radios need neither its uplink nor its Redis. */
export function createHttpServer(status: () => RelayStatus, metrics: Registry): FastifyInstance {
  return fastify({ forceCloseConnections: true })
    .get('/healthz', () => ({ alive: true }))
    .get('/readyz', (_request, reply) => {
      const current = status();
      return reply.code(current.onAir || current.standby === 'waiting' ? 200 : 503).send(current);
    })
    .get('/metrics', async (_request, reply) => reply.type(metrics.contentType).send(await metrics.metrics()));
}
