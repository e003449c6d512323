/** Puts a relay together: air -> receiver -> engine -> journal, timers and uplink. */
import { Air } from '../../libs/air/air.js';
import type { RelayHealth } from '../../libs/api/monp/gateway/v1/picture.js';
import { wrap } from '../../libs/calls/carrier.js';
import type { Host } from '../../libs/calls/station.js';
import type { Logger } from '../../libs/logging/logger.js';
import { encode } from '../../libs/monp/encode.js';
import type { RedisTarget } from '../../libs/redis/connection.js';
import type { RelayConfig } from './config.js';
import { Commands } from './engine/commands.js';
import { Engine, type EngineParts } from './engine/engine.js';
import { PROFILES, SERVICES } from './engine/views.js';
import { createHttpServer } from './http.js';
import { RelayMetrics } from './metrics.js';
import { RadioDirectory } from './radios/directory.js';
import { Receiver } from './receiver/receiver.js';
import { settingsForPeers, settingsOfGroups } from './settings.js';
import { Journal } from './store/journal.js';
import { Outbox } from './store/outbox.js';
import { Persistence } from './store/persistence.js';
import type { StateRecord } from './store/records.js';
import { TimerJobs } from './timers/jobs.js';
import { Timers } from './timers/timers.js';
import { Picture } from './uplink/picture.js';
import { Uplink } from './uplink/uplink.js';

export interface Relay {
  close(): Promise<void>;
}

/** Without `redis` the relay runs from memory, and nothing survives it. */
export async function startRelay(config: RelayConfig, redis: RedisTarget | undefined, log: Logger): Promise<Relay> {
  const groups = settingsOfGroups(config);
  const metrics = new RelayMetrics();
  const journal = new Journal(log);
  const outbox = new Outbox(() => journal.unsavedEvents);
  const picture = new Picture();
  const epoch = outbox.current.id;
  const timers: Timers = new Timers({ epoch, metrics, onExpiry: (machine, timer) => engine.expire(machine, timer) });
  const air = new Air({
    address: config.address,
    port: config.port,
    priorityPorts: config.priorityPorts,
    groupAddresses: groups.map((group) => group.groupAddress),
    log,
  });
  const directory = new RadioDirectory(config, journal, picture);
  const groupAddresses = new Set(groups.map((group) => group.groupAddress));
  const transmit: EngineParts['transmit'] = (message, { profile, service }, to, priority) => {
    if (!groupAddresses.has(to) && !directory.isOnSubnet(to)) {
      log.debug({ to }, "Not sending outside the radios' subnet");
      return;
    }
    metrics.sent.inc({ type: message.type });
    void air.send(encode(wrap(message, service), profile, config.ieis), to, priority);
  };
  const host: Host = { settingsFor: settingsForPeers(config, groups), uplinkUp: () => uplink.connected };
  const engine = new Engine({ config, groups, host, timers, journal, outbox, picture, transmit, log });
  const receiver = new Receiver({ config, engine, directory, metrics, log });
  const commands = new Commands(engine, directory);

  const health = (): RelayHealth => ({ onAir: air.isUp, degraded: journal.degraded, backlog: outbox.backlog });
  const identity = {
    relayId: config.id,
    epoch,
    userId: config.userId,
    groups: config.groups.map(({ id, name, profile, service }) => ({
      id,
      name,
      profile: PROFILES[profile],
      service: SERVICES[service],
    })),
  };
  const uplink = new Uplink(
    config.dispatcher,
    { identity, health, picture, outbox, runCommand: (command) => commands.run(command) },
    log,
  );
  metrics.gauge('on_air', 'Whether the relay can hear and transmit', () => air.isUp);
  metrics.gauge('uplink_up', 'Whether the link to the dispatcher is up', () => uplink.connected);
  metrics.gauge('degraded', 'Whether steps are going ahead unsaved', () => journal.degraded);
  metrics.gauge('outbox_events', 'Events that the dispatcher has yet to acknowledge', () => outbox.backlog);
  metrics.gauge('outbox_oldest_seconds', 'Age of the oldest unacknowledged event', () => outbox.oldestAge(Date.now()));
  const http = createHttpServer(() => ({ ...health(), uplink: uplink.connected }), metrics.registry);

  const prefix = `monp:{relay:${config.id}}`;
  const restore = (records: StateRecord[]): void => {
    directory.restore(records.filter((record) => record.kind === 'radio'));
    engine.restore(records.filter((record) => record.kind !== 'radio'));
  };
  const persistence = redis && new Persistence({ target: redis, prefix, journal, outbox, restore, log });
  const jobs = redis && new TimerJobs(redis, prefix, timers, log);
  if (jobs) timers.useJobs(jobs);
  else outbox.open(undefined);
  journal.onDataLoss = () => timers.onConnected();

  const close = async (): Promise<void> => {
    uplink.close();
    air.listen(undefined);
    timers.close();
    await persistence?.close();
    await Promise.all([air.close(), jobs?.close(), http.close()]);
  };
  try {
    // The HTTP port comes first: it is what stops a second copy of this relay from touching the stored state.
    await http.listen(config.http);
    await air.open();
    await persistence?.open();
  } catch (error) {
    await close();
    throw error;
  }
  air.listen((datagram) => receiver.onDatagram(datagram));
  void uplink.run(() => engine.onUplinkLost());
  log.info({ address: config.address, port: config.port, groups: groups.length }, 'On air');
  return { close };
}
