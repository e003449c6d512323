/** What lasts as long as a relay's process: its sockets, certificates, HTTP port and, with `standby`, the lease. */

import { Air } from '../../libs/air/air.js';
import { kernelDrops } from '../../libs/air/kernel-drops.js';
import { GroupKeyring } from '../../libs/keying/group-keyring.js';
import type { Logger } from '../../libs/logging/logger.js';
import type { DataTrouble } from '../../libs/redis/resilient.js';
import type { RedisTarget } from '../../libs/redis/target.js';
import { Clock } from '../../libs/site/clock.js';
import { addSiteGauges } from '../../libs/site/gauges.js';
import { createHttpServer, statusOf } from '../../libs/site/http.js';
import { Lease } from '../../libs/site/lease.js';
import { Dialler } from '../../libs/site/uplink/dialler.js';
import type { RelayConfig } from './config/schema.js';
import { RelayMetrics } from './metrics.js';
import { keyringOf } from './security/call-security.js';
import { Failover } from './standby/failover.js';
import { type RelayHost, Term } from './term.js';

export interface Relay {
  close(): Promise<void>;
}

/** Begins and ends this process's terms on air. */
interface Terms {
  readonly term: Term | undefined;
  open(): Promise<void>;
  close(): Promise<void>;
}

/** Without `target` the relay runs from memory, and nothing survives it. */
export async function startRelay(
  config: RelayConfig,
  target: RedisTarget | undefined,
  log: Logger,
  trouble?: Promise<DataTrouble | undefined>,
): Promise<Relay> {
  const { address, port, priorityPorts, groups, standby } = config;
  const clock = new Clock();
  const keyring = keyringOf(config, clock, log);
  const groupKeyring = new GroupKeyring(config.userId, groups, keyring, log);
  const dialler = new Dialler(config, log);
  const air = new Air({ address, port, priorityPorts, groupAddresses: groups.map((group) => group.address), log });
  const redis = target && { target, prefix: `monp:{relay:${config.id}}` };
  const lease = redis && standby ? new Lease({ ...redis, network: air, log }) : undefined;
  const host: RelayHost = {
    config,
    clock,
    air,
    dialler,
    redis,
    trouble,
    lease,
    keyring,
    groupKeyring,
    metrics: new RelayMetrics(),
    log,
  };
  const terms = lease ? new Failover(host, lease) : soleTerm(host);
  const http = createHttpServer(() => statusOf(terms.term?.parts.site, lease), host.metrics.registry);
  addGauges(host, terms);

  const close = async (): Promise<void> => {
    dialler.close();
    groupKeyring.close();
    await terms.close();
    await Promise.all([air.close(), http.close(), keyring?.close()]);
  };
  try {
    // The HTTP port comes first: it is what stops a second copy of this relay from touching the stored state.
    await http.listen(config.http);
    await keyring?.open();
    // Signalling does not wait for a group's key to be opened.
    void groupKeyring.open();
    await terms.open();
  } catch (error) {
    await close();
    throw error;
  }
  return { close };
}

function soleTerm(host: RelayHost): Terms {
  const term = new Term(host);
  return {
    term,
    async open(): Promise<void> {
      await host.air.open({ wait: host.config.waitForAddress });
      await term.load();
      term.serve();
    },
    close: () => term.close(),
  };
}

function addGauges(host: RelayHost, terms: Terms): void {
  const { config, air, metrics } = host;
  addSiteGauges({ ...host, network: air }, () => terms.term?.parts.site);
  metrics.gauge('interface_up', "Whether every group is joined on the radios' interface", () => air.isAttached);
  metrics.gauge('socket_drops', 'Datagrams that the kernel dropped at the open sockets', () =>
    kernelDrops(config.port),
  );
  metrics.gauge('voice_calls', 'Calls that have media open', () => terms.term?.parts.calls.count ?? 0);
}
