import type { Air, Datagram } from '../../libs/air/air.js';
import type { GroupKeyring } from '../../libs/keying/group-keyring.js';
import type { Keyring } from '../../libs/keying/keyring.js';
import type { SiteHost } from '../../libs/site/site.js';
import type { MediaBounds } from '../../libs/speech/plan.js';
import { MediaSessions } from '../../libs/speech/sessions.js';
import { Bridge } from './bridge/bridge.js';
import { OtherScenes } from './bridge/other-scenes.js';
import { RelayCommands } from './commands/commands.js';
import { signallingPorts } from './config/derived.js';
import type { RelayConfig } from './config/schema.js';
import { Engine } from './engine/engine.js';
import { onUplinkLost } from './engine/private-notices.js';
import { restoreMachines } from './engine/restore.js';
import { IncomingMessages } from './messages/incoming.js';
import { OutgoingMessages } from './messages/outgoing.js';
import { shortDataClientOf } from './messages/short-data.js';
import type { RelayMetrics } from './metrics.js';
import { RadioDirectory } from './radios/directory.js';
import { Receiver } from './receiver/receiver.js';
import { type CallSecurity, callSecurityOf } from './security/call-security.js';
import { type RelaySite, siteOf } from './site.js';
import { Transmitter } from './transmitter.js';
import { VoiceCalls } from './voice/calls.js';

/** What lasts as long as the process. */
export interface RelayHost extends Omit<SiteHost, 'network'> {
  config: RelayConfig;
  air: Air;
  keyring?: Keyring;
  groupKeyring: GroupKeyring;
  metrics: RelayMetrics;
}

interface TermParts {
  site: RelaySite;
  directory: RadioDirectory;
  engine: Engine;
  bridge: Bridge;
  calls: VoiceCalls;
  security: CallSecurity | undefined;
  outgoing: OutgoingMessages;
  commands: RelayCommands;
  receiver: Receiver;
}

/** Each part knows only those above it, and hears from them by their events. */
function assemble(host: RelayHost, ended: AbortSignal): TermParts {
  const { config, air, clock, keyring } = host;
  const site = siteOf(config, { ...host, network: air });
  const directory = new RadioDirectory(config, air.localOf, site);
  const transmitter = new Transmitter({ ...host, directory });
  const otherScenes = new OtherScenes(config, site.scenes);
  const engine = new Engine({ ...host, site, transmitter, localOf: air.localOf, elsewhere: otherScenes.toMirror });
  const media = new MediaSessions({ ...host, bounds: mediaBounds(config, directory), now: clock.now });
  const bridge = new Bridge({ ...host, site, engine, otherScenes, directory, media });
  const calls = new VoiceCalls({ ...host, site, engine, media, directory, bridge });
  const security = callSecurityOf(config, keyring, site);
  const shortData = shortDataClientOf({ ...host, site, engine, transmitter }, ended);
  const outgoing = new OutgoingMessages({ config, site, engine, directory, shortData });
  const incoming = new IncomingMessages({ config, site, engine, bridge, directory, shortData, outgoing });
  const commands = new RelayCommands(engine, directory, outgoing, security);
  const receiver = new Receiver({ ...host, site, engine, directory, bridge, incoming, security });
  return { site, directory, engine, bridge, calls, security, outgoing, commands, receiver };
}

function mediaBounds(config: RelayConfig, directory: RadioDirectory): MediaBounds {
  return { allows: (address) => directory.mayReach(address), reservedPorts: signallingPorts(config) };
}

/** One spell on air, with an epoch of its own. A relay has one; a standby has one each time that it takes over. */
export class Term {
  readonly parts: TermParts;
  readonly #host: RelayHost;
  readonly #ending = new AbortController();
  #ended: Promise<void> | undefined;

  constructor(host: RelayHost) {
    this.#host = host;
    this.parts = assemble(host, this.#ending.signal);
  }

  /** Takes up what earlier terms stored, if Redis answers soon. Fails if that is in a newer format. */
  load(): Promise<void> {
    const { site, directory, security, outgoing, engine } = this.parts;
    return site.load((records) => {
      directory.restore(records);
      security?.restore(records);
      outgoing.restore(records);
      restoreMachines(engine, site.timers, records, this.#host.log);
    });
  }

  /** Goes on air, beginning with what was heard before. */
  serve(earlier: Datagram[] = []): void {
    if (this.#ended) return;
    const { config, air, log } = this.#host;
    const { site, engine, bridge, calls, commands, receiver } = this.parts;
    site.start();
    for (const datagram of earlier) receiver.onDatagram(datagram);
    air.listen((datagram) => receiver.onDatagram(datagram));
    bridge.start();
    site.uplink.on('lost', () => onUplinkLost(engine));
    site.connect(commands, calls);
    if (air.isUp) log.info({ address: config.address, port: config.port, groups: config.groups.length }, 'On air');
  }

  /** Falls silent at once, and resolves when the events that it still had are in the outbox. */
  async standDown(): Promise<void> {
    this.parts.calls.mute();
    await Promise.all([this.#end(), this.parts.site.handOver()]);
  }

  async close(): Promise<void> {
    await Promise.all([this.#end(), this.parts.site.close()]);
  }

  #end(): Promise<void> {
    if (this.#ended) return this.#ended;
    const { site, bridge, security, calls } = this.parts;
    this.#ending.abort();
    site.disconnect();
    bridge.close();
    security?.close();
    this.#host.air.listen(undefined);
    this.#ended = calls.close();
    return this.#ended;
  }
}
