import { Site, type SiteHost } from '../../libs/site/site.js';
import type { RelayConfig } from './config/schema.js';
import type { AirDescription } from './emergencies/description.js';
import { PROFILES, SERVICES } from './views/views.js';

/** A relay's side towards the dispatcher. */
export type RelaySite = Site<AirDescription>;

export function siteOf(config: RelayConfig, host: SiteHost): RelaySite {
  const { id: relayId, userId, standby, uplink, limits, voice } = config;
  const groups = config.groups.map(({ id, name, profile, service, bridged }) => ({
    id,
    name,
    bridged,
    profile: PROFILES[profile],
    service: SERVICES[service],
  }));
  return new Site(host, {
    identity: { relayId, userId, standby, groups, heartbeatMs: uplink.heartbeat },
    urgentEventsPerDay: limits.urgentEventsPerDay,
    keptBytes: voice.keptBytes,
  });
}
