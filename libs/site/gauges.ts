import { type SiteStatus, statusOf } from './http.js';
import { STANDBY_ROLES } from './lease.js';
import type { Site, SiteHost } from './site.js';

/** `site` gives the present term's, or undefined while the process stands by. */
export function addSiteGauges({ clock, lease, metrics }: SiteHost, site: () => Site | undefined): void {
  const status = (): SiteStatus => statusOf(site(), lease);
  const oldestAge = async (): Promise<number> => (await site()?.outbox.oldestAge(clock.now())) ?? 0;
  metrics.gauge('on_air', 'Whether the relay can hear and transmit', () => status().onAir);
  metrics.gauge('uplink_up', 'Whether the link to the dispatcher is up', () => status().uplink);
  metrics.gauge('degraded', 'Whether steps are going ahead unsaved', () => status().degraded);
  metrics.gauge(
    'clock_offset_seconds',
    "How far the system clock is ahead of the dispatcher's",
    () => clock.systemError,
  );
  metrics.gauge('outbox_events', 'Events that the dispatcher has yet to acknowledge', () => status().backlog);
  metrics.gauge('outbox_oldest_seconds', 'Age of the oldest unacknowledged event', oldestAge);
  metrics.gauge('voice_up', 'Whether the voice stream is up', () => site()?.voice.connected ?? false);
  metrics.gauge('voice_kept_bytes', 'Bursts that wait for upload', () => site()?.voice.keptBytes ?? 0);
  if (lease)
    metrics.oneOf('standby_role', "1 for this process's present role", 'role', STANDBY_ROLES, () => lease.role);
}
