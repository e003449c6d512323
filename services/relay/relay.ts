/** What lasts as long as a relay's process: its sockets, certificates, HTTP port and, with `standby`, the lease. */

import { Air } from '../../libs/air/air.js';
import { kernelDrops } from '../../libs/air/kernel-drops.js';
import type { Logger } from '../../libs/logging/logger.js';
import type { DataTrouble } from '../../libs/redis/resilient.js';
import type { RedisTarget } from '../../libs/redis/target.js';
import { Clock } from './clock.js';
import type { RelayConfig } from './config.js';
import { createHttpServer, type RelayStatus } from './http.js';
import { RelayMetrics } from './metrics.js';
import { keyringOf } from './security/call-security.js';
import { Lease, ROLES } from './standby/lease.js';
import { Succession } from './standby/succession.js';
import { type RelayParts, Term } from './term.js';
import { Dialler } from './uplink/dialler.js';

export interface Relay {
  close(): Promise<void>;
}

/** Who is on air, and when. */
interface Duty {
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
  const dialler = new Dialler(config, log);
  const air = new Air({ address, port, priorityPorts, groupAddresses: groups.map((group) => group.address), log });
  const redis = target && { target, prefix: `monp:{relay:${config.id}}` };
  const lease = redis && standby ? new Lease({ ...redis, air, log }) : undefined;
  const parts: RelayParts = {
    config,
    clock,
    air,
    dialler,
    redis,
    trouble,
    lease,
    keyring,
    metrics: new RelayMetrics(),
    log,
  };
  const duty = lease ? new Succession(parts, lease) : soleDuty(parts);
  const http = createHttpServer(() => statusOf(duty, lease), parts.metrics.registry);
  addGauges(parts, duty);

  const close = async (): Promise<void> => {
    dialler.close();
    await duty.close();
    await Promise.all([air.close(), http.close(), keyring?.close()]);
  };
  try {
    // The HTTP port comes first: it is what stops a second copy of this relay from touching the stored state.
    await http.listen(config.http);
    await keyring?.open();
    await duty.open();
  } catch (error) {
    await close();
    throw error;
  }
  return { close };
}

function soleDuty(parts: RelayParts): Duty {
  const term = new Term(parts);
  return {
    term,
    async open(): Promise<void> {
      await parts.air.open({ wait: parts.config.waitForAddress });
      await term.load();
      term.serve();
    },
    close: () => term.close(),
  };
}

function statusOf({ term }: Duty, lease: Lease | undefined): RelayStatus {
  const health = term?.health ?? { onAir: false, degraded: false, backlog: 0 };
  return { ...health, uplink: term?.uplink.connected ?? false, standby: lease?.role };
}

function addGauges({ config, clock, air, lease, metrics }: RelayParts, duty: Duty): void {
  const status = (): RelayStatus => statusOf(duty, lease);
  const oldestAge = async (): Promise<number> => (await duty.term?.outbox.oldestAge(clock.now())) ?? 0;
  metrics.gauge('on_air', 'Whether the relay can hear and transmit', () => status().onAir);
  metrics.gauge('interface_up', "Whether every group is joined on the radios' interface", () => air.isAttached);
  metrics.gauge('socket_drops', 'Datagrams that the kernel dropped at the open sockets', () =>
    kernelDrops(config.port),
  );
  metrics.gauge('uplink_up', 'Whether the link to the dispatcher is up', () => status().uplink);
  metrics.gauge('degraded', 'Whether steps are going ahead unsaved', () => status().degraded);
  metrics.gauge(
    'clock_offset_seconds',
    "How far the system clock is ahead of the dispatcher's",
    () => clock.systemError,
  );
  metrics.gauge('outbox_events', 'Events that the dispatcher has yet to acknowledge', () => status().backlog);
  metrics.gauge('outbox_oldest_seconds', 'Age of the oldest unacknowledged event', oldestAge);
  metrics.gauge('voice_up', 'Whether the voice stream is up', () => duty.term?.voice.status.connected ?? false);
  metrics.gauge('voice_calls', 'Calls that have media open', () => duty.term?.voice.status.calls ?? 0);
  metrics.gauge('voice_kept_bytes', 'Bursts that wait for upload', () => duty.term?.voice.status.keptBytes ?? 0);
  if (lease) metrics.oneOf('standby_role', "1 for this process's present role", 'role', ROLES, () => lease.role);
}
