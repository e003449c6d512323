import { type FastifyInstance, fastify } from 'fastify';
import type { Registry } from 'prom-client';

export interface RelayStatus {
  onAir: boolean;
  uplink: boolean;
  degraded: boolean;
  backlog: number;
}

/** Health and metrics. A relay is ready when it is on air: radios need neither its uplink nor its Redis. */
export function createHttpServer(status: () => RelayStatus, metrics: Registry): FastifyInstance {
  return fastify({ forceCloseConnections: true })
    .get('/healthz', () => ({ alive: true }))
    .get('/readyz', (_request, reply) => {
      const current = status();
      return reply.code(current.onAir ? 200 : 503).send(current);
    })
    .get('/metrics', async (_request, reply) => reply.type(metrics.contentType).send(await metrics.metrics()));
}
