/** Puts one term on air together: air -> receiver -> engine -> journal, timers and uplink. */

import type { Air, Datagram } from '../../libs/air/air.js';
import type { RelayHealth } from '../../libs/api/monp/gateway/v1/picture.js';
import { wrap } from '../../libs/calls/carrier.js';
import { formatHostPort } from '../../libs/config/values.js';
import type { Keyring } from '../../libs/keying/keyring.js';
import type { Logger } from '../../libs/logging/logger.js';
import { encode } from '../../libs/monp/encode.js';
import type { DataTrouble } from '../../libs/redis/resilient.js';
import type { RedisTarget } from '../../libs/redis/target.js';
import { Bridge } from './bridge/bridge.js';
import { CLOCK_SAVE_MS, type Clock } from './clock.js';
import type { RelayConfig } from './config.js';
import type { Emergencies } from './emergencies/emergencies.js';
import { journalledEmergencies } from './emergencies/journalled.js';
import { Commands } from './engine/commands.js';
import { Engine, type EngineParts } from './engine/engine.js';
import { PROFILES, SERVICES } from './engine/views.js';
import type { RelayMetrics } from './metrics.js';
import { RadioDirectory } from './radios/directory.js';
import { Receiver } from './receiver/receiver.js';
import { CallSecurity } from './security/call-security.js';
import { settingsForPeers, settingsOfGroups } from './settings.js';
import type { Lease } from './standby/lease.js';
import { Journal } from './store/journal.js';
import { Outbox } from './store/outbox.js';
import { Persistence } from './store/persistence.js';
import type { StateRecord } from './store/records.js';
import { TimerJobs } from './timers/jobs.js';
import { Timers } from './timers/timers.js';
import type { Dialler } from './uplink/dialler.js';
import type { LinkParts } from './uplink/link.js';
import { Picture } from './uplink/picture.js';
import { Uplink } from './uplink/uplink.js';
import { Voice } from './voice/voice.js';

const CLOCK_KEY = JSON.stringify(['clock']);

/** What lasts as long as the process. */
export interface RelayParts {
  config: RelayConfig;
  clock: Clock;
  air: Air;
  dialler: Dialler;
  /** Without it the relay runs from memory, and nothing survives the term. */
  redis: { target: RedisTarget; prefix: string } | undefined;
  /** What was wrong with the files of its own Redis at start-up. */
  trouble?: Promise<DataTrouble | undefined>;
  lease: Lease | undefined;
  keyring?: Keyring;
  metrics: RelayMetrics;
  log: Logger;
}

/** One spell on air, with an epoch of its own. A relay has one; a standby has one each time that it takes over. */
export class Term {
  readonly outbox = new Outbox(() => this.#journal.unsavedEvents);
  readonly uplink: Uplink;
  readonly voice: Voice;
  readonly #parts: RelayParts;
  readonly #journal: Journal;
  readonly #timers: Timers;
  readonly #emergencies: Emergencies;
  readonly #directory: RadioDirectory;
  readonly #engine: Engine;
  readonly #commands: Commands;
  readonly #bridge: Bridge;
  readonly #security: CallSecurity | undefined;
  readonly #persistence: Persistence | undefined;
  #jobs: TimerJobs | undefined;
  #onAirSince: number | undefined;
  #ticker: NodeJS.Timeout | undefined;
  #isVolatile = false;
  #ended = false;

  constructor(parts: RelayParts) {
    const { config, clock, air, dialler, redis, lease, metrics, log } = parts;
    const { outbox } = this;
    const epoch = outbox.current.id;
    const journal = new Journal(log);
    const picture = new Picture();
    const emergencies = journalledEmergencies(journal, clock, metrics, log);
    const timers = new Timers({
      epoch,
      clock,
      metrics,
      onExpiry: (machine, timer) => this.#engine.expire(machine, timer),
    });
    const groups = settingsOfGroups(config, air.localOf);
    const host: EngineParts['host'] = {
      settingsFor: settingsForPeers(config, air.localOf),
      uplinkUp: () => this.uplink.connected,
      utcOffset: () => clock.offset,
      elsewhere: (groupId) => this.#bridge.elsewhere(groupId) ?? [],
    };
    const transmit = this.#transmit.bind(this);
    journal.onDataLoss = () => timers.onConnected();
    journal.isHeld = () => lease?.inDoubt ?? false;

    this.#parts = parts;
    this.#journal = journal;
    this.#timers = timers;
    this.#emergencies = emergencies;
    this.#directory = new RadioDirectory(config, air.localOf, journal, picture, clock);
    this.voice = new Voice({
      ...parts,
      picture,
      localOf: air.localOf,
      mayReach: (address) => this.#mayReach(address),
      report: (groupId, report) => this.#engine.report(groupId, undefined, report),
      onMedia: (peerId) => this.#engine.onMediaReceived(peerId),
      onMoved: (peerId, address, isAuthentic) => {
        this.#directory.hear(peerId, address, undefined);
        this.#engine.onPeerHeard(peerId, address, isAuthentic);
      },
      bridge: {
        isRelaySource: (groupId, ssrc) => this.#bridge.isRelaySource(groupId, ssrc),
        onTalk: (groupId) => this.#bridge.onTalk(groupId),
      },
      isLinked: () => this.uplink.connected,
      hasBacklog: () => outbox.backlog > 0,
      uploader: () => this.uplink.uploader,
    });
    const media: EngineParts['media'] = (transition, entry) => {
      this.#bridge.follow(transition);
      this.voice.follow(transition, entry);
    };
    const outputs = { journal, emergencies, outbox, picture, transmit, media };
    this.#engine = new Engine({ config, clock, groups, host, timers, ...outputs, metrics, log });
    const bridge = new Bridge({
      config,
      engine: this.#engine,
      addresses: () => air.addresses,
      addressOf: (userId) => this.#directory.addressOf(userId),
      ssrcIn: (machine) => this.voice.ssrcIn(machine),
    });
    this.#bridge = bridge;
    this.#security = parts.keyring && new CallSecurity(config, parts.keyring, journal, clock);
    this.#commands = new Commands(this.#engine, this.#directory, journal, this.#security);
    this.#persistence =
      redis &&
      new Persistence({
        ...redis,
        fence: lease,
        journal,
        outbox,
        restore: this.#restore.bind(this),
        onDamage: this.#reportLoss.bind(this),
        log,
      });
    const runCommand = this.#commands.run.bind(this.#commands);
    const link = {
      identity: identityOf(config, epoch),
      health: () => this.health,
      clock,
      emergencies: emergencies.queue,
      picture,
      bridge,
      outbox,
      runCommand,
    };
    this.uplink = new Uplink(dialler, link, log.child({ dispatcher: formatHostPort(config.dispatcher) }));
  }

  get health(): RelayHealth {
    const { air, clock } = this.#parts;
    const isUnsafe = this.#isVolatile || this.#persistence?.isTooOld || false;
    return {
      onAir: air.isUp,
      degraded: this.#journal.degraded || isUnsafe,
      backlog: this.outbox.backlog,
      clockOffsetSeconds: clock.systemError,
    };
  }

  /** Takes up what earlier terms stored, if Redis answers soon. Fails if that is in a newer format. */
  async load(): Promise<void> {
    if (this.#persistence) await this.#persistence.open();
    else this.outbox.open(undefined);
  }

  /** Goes on air, beginning with what was heard before. */
  serve(earlier: Datagram[] = []): void {
    if (this.#ended) return;
    const { config, air, trouble, lease, metrics, log } = this.#parts;
    void trouble?.then((found) => {
      this.#isVolatile = found?.isVolatile ?? false;
      if (found && !this.#ended) this.#reportLoss(found.message);
    });
    const isTwin = (address: string): boolean => lease?.isTwin(address) ?? false;
    const receiver = new Receiver({
      config,
      engine: this.#engine,
      emergencies: this.#emergencies,
      directory: this.#directory,
      isTwin,
      bridge: this.#bridge,
      gate: this.#security?.gate,
      metrics,
      log,
    });
    this.#onAirSince = this.#parts.clock.now();
    this.#tick();
    this.#ticker = setInterval(() => this.#tick(), CLOCK_SAVE_MS);
    for (const datagram of earlier) receiver.onDatagram(datagram);
    air.listen((datagram) => receiver.onDatagram(datagram));
    this.#bridge.start();
    this.uplink.on('up', (servedAs) => this.voice.dial(servedAs));
    void this.uplink.run(() => this.#engine.onUplinkLost());
    if (air.isUp) log.info({ address: config.address, port: config.port, groups: config.groups.length }, 'On air');
  }

  /** Falls silent at once, and resolves when the events that it still had are in the outbox. */
  async standDown(): Promise<void> {
    this.voice.mute();
    await Promise.all([this.#end(), this.#persistence?.handOver()]);
  }

  async close(): Promise<void> {
    await Promise.all([this.#end(), this.#persistence?.close()]);
  }

  async #end(): Promise<void> {
    if (this.#ended) return;
    this.#ended = true;
    this.uplink.close();
    this.#bridge.close();
    this.#security?.close();
    this.#parts.air.listen(undefined);
    this.#timers.close();
    clearInterval(this.#ticker);
    await Promise.all([this.voice.close(), this.#jobs?.close()]);
  }

  #reportLoss(cause: string): void {
    const value = { count: 0, atLeast: true, cause };
    this.#engine.report('', undefined, { userId: '', urgent: true, kind: { $case: 'eventsLost', value } });
  }

  #tick(): void {
    const { clock } = this.#parts;
    clock.followSystem();
    this.#journal.record(CLOCK_KEY, clock.record);
    this.#emergencies.sweep();
  }

  /** Only now may this term write to Redis, and so only now do its timers become jobs. */
  #restore(records: StateRecord[]): void {
    const { clock, redis, metrics, log } = this.#parts;
    const stored = records.find((record) => record.kind === 'clock');
    if (stored && this.#onAirSince !== undefined) clock.restoreLate(stored, this.#onAirSince);
    else if (stored) clock.restore(stored);
    this.#jobs = redis && new TimerJobs(redis.target, redis.prefix, this.#timers, log);
    if (this.#jobs) {
      this.#jobs.onRebuilt = () => metrics.workerRebuilds.inc();
      this.#timers.useJobs(this.#jobs);
    }
    this.#directory.restore(records.filter((record) => record.kind === 'radio'));
    this.#commands.restore(records.filter((record) => record.kind === 'command'));
    this.#security?.restore(records.filter((record) => record.kind === 'usedKey'));
    this.#emergencies.restore(records.filter((record) => record.kind === 'emergency'));
    this.#engine.restore(records.filter((record) => 'state' in record));
  }

  #mayReach(to: string): boolean {
    return this.#parts.config.groups.some(({ address }) => address === to) || this.#directory.isOnSubnet(to);
  }

  #transmit(...[message, { profile, service }, to, priority]: Parameters<EngineParts['transmit']>): void {
    const { config, air, metrics, log } = this.#parts;
    if (!this.#mayReach(to)) {
      log.debug({ to }, "Not sending outside the radios' subnet");
      return;
    }
    metrics.sent.inc({ type: message.type });
    void air.send(encode(wrap(message, service), profile, config.ieis), to, priority);
  }
}

function identityOf(
  { id: relayId, userId, groups, uplink, standby }: RelayConfig,
  epoch: string,
): LinkParts['identity'] {
  return {
    relayId,
    epoch,
    userId,
    standby,
    sendsEmergencies: true,
    heartbeatMs: uplink.heartbeat,
    groups: groups.map(({ id, name, profile, service, bridged }) => ({
      id,
      name,
      bridged,
      profile: PROFILES[profile],
      service: SERVICES[service],
    })),
  };
}
