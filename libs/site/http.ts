import { type FastifyInstance, fastify } from 'fastify';
import type { Registry } from 'prom-client';
import type { Lease, StandbyRole } from './lease.js';
import type { Site } from './site.js';

export interface SiteStatus {
  onAir: boolean;
  uplink: boolean;
  degraded: boolean;
  backlog: number;
  /** Only with `standby: true`. */
  standby?: StandbyRole;
}

/** `site` is undefined while the process stands by. */
export function statusOf(site: Site | undefined, lease: Lease | undefined): SiteStatus {
  const health = site?.health ?? { onAir: false, degraded: false, backlog: 0 };
  return { ...health, uplink: site?.uplink.connected ?? false, standby: lease?.role };
}

/** Health and metrics. A site is ready when it is on air or standing by: its users need neither its uplink nor its Redis. */
export function createHttpServer(status: () => SiteStatus, metrics: Registry): FastifyInstance {
  return fastify({ forceCloseConnections: true })
    .get('/healthz', () => ({ alive: true }))
    .get('/readyz', (_request, reply) => {
      const current = status();
      return reply.code(current.onAir || current.standby === 'waiting' ? 200 : 503).send(current);
    })
    .get('/metrics', async (_request, reply) => reply.type(metrics.contentType).send(await metrics.metrics()));
}
