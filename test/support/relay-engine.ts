import { afterAll, beforeAll, onTestFinished, vi } from 'vitest';
import { findLocalAddress } from '../../libs/air/addresses.js';
import { Command } from '../../libs/api/monp/gateway/v1/commands.js';
import type { RelayCommand } from '../../libs/api/monp/gateway/v1/uplink.js';
import { keyOfMachine } from '../../libs/calls/station.js';
import { encode } from '../../libs/monp/encode.js';
import type { Message, Profile } from '../../libs/monp/messages.js';
import { Clock } from '../../libs/site/clock.js';
import type { StateRecord } from '../../libs/site/store/records.js';
import { Bridge } from '../../services/relay/bridge/bridge.js';
import { OtherScenes } from '../../services/relay/bridge/other-scenes.js';
import { RelayCommands } from '../../services/relay/commands/commands.js';
import { relayConfig } from '../../services/relay/config/config.js';
import { Engine } from '../../services/relay/engine/engine.js';
import { restoreMachines } from '../../services/relay/engine/restore.js';
import { LIMITS } from '../../services/relay/limits.js';
import { IncomingMessages } from '../../services/relay/messages/incoming.js';
import { OutgoingMessages } from '../../services/relay/messages/outgoing.js';
import { shortDataClientOf } from '../../services/relay/messages/short-data.js';
import { RelayMetrics } from '../../services/relay/metrics.js';
import { RadioDirectory } from '../../services/relay/radios/directory.js';
import { Receiver } from '../../services/relay/receiver/receiver.js';
import { siteOf } from '../../services/relay/site.js';
import { FIRE_2 } from './raw-radio.js';
import { silent as log } from './site-store.js';

const metrics = new RelayMetrics();
const loopback = findLocalAddress('127.0.0.1', 'ipv4');
const localOf = () => loopback;

interface Origin {
  profile?: Profile;
  source?: string;
  groupAddress?: string;
}

/** A relay on `FIRE_2` and the virtual clock, as it runs until Redis answers. It has no sockets and no uplink. */
export function startEngine(keys = {}) {
  if (!vi.isFakeTimers()) vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const config = relayConfig.parse({
    id: 'north-ridge',
    userId: 'sip:dispatch@example.org',
    address: '127.0.0.1',
    dispatcher: '127.0.0.1:50051',
    groups: [FIRE_2],
    ...keys,
  });
  const site = siteOf(config, { clock: new Clock(), dialler: { address: '' }, metrics, log });
  const { journal, picture, outbox, timers, emergencies } = site;
  const uplink = { up: true };
  vi.spyOn(site.uplink, 'connected', 'get').mockImplementation(() => uplink.up);
  const transmit = vi.fn<(message: Message) => void>();
  const transmitter = {
    send: ({ message, to, packetPriority }, settings) => transmit(message, settings, to, packetPriority),
    sendShortData: (message, to, packetPriority) => transmit(message, undefined, to, packetPriority),
  };
  const otherScenes = new OtherScenes(config, site.scenes);
  const engine = new Engine({ config, site, localOf, elsewhere: otherScenes.toMirror, transmitter, log });
  const directory = new RadioDirectory(config, localOf, site);
  const bridge = new Bridge({ config, site, engine, otherScenes, directory });
  const shortData = shortDataClientOf({ config, site, engine, transmitter, log }, new AbortController().signal);
  const outgoing = new OutgoingMessages({ config, site, engine, directory, shortData });
  const incoming = new IncomingMessages({ config, site, engine, bridge, directory, shortData, outgoing });
  const receiver = new Receiver({ config, site, engine, directory, bridge, incoming, metrics, log });
  const handler = new RelayCommands(engine, directory, outgoing);
  const run = async (order: RelayCommand) => (await site.commands.run(order, handler))?.reason ?? 'done';
  const numbered = vi.spyOn(outbox, 'number');
  let commandCount = 0;
  return {
    engine,
    /** Answers with the reason of the refusal, or 'done'. */
    command: async (action: object, id = String(++commandCount)) => {
      const [[$case, value]] = Object.entries(action);
      const command = Command.fromPartial({ action: { $case, value } });
      return run({ id, command, deadlineUptimeMs: Number.POSITIVE_INFINITY });
    },
    run,
    commands: site.commands,
    restore: (records: StateRecord[]) => restoreMachines(engine, timers, records, log),
    site,
    emergencies,
    directory,
    journal,
    uplink,
    transmit,
    hear: (message: Message, { profile = FIRE_2.profile, source = '127.0.0.2', groupAddress }: Origin = {}) =>
      receiver.onDatagram({ bytes: encode(message, profile), source, groupAddress }),
    events: () =>
      numbered.mock.calls.map(([{ kind, ...event }]) => ({ ...event, kind: kind?.$case, value: kind?.value })),
    radios: () =>
      [...picture.snapshot().values()].flatMap(({ notice }) =>
        notice?.entry?.$case === 'radio' ? notice.entry.value : [],
      ),
    sent: () => transmit.mock.calls.map(([message]) => message.type),
    shown: () =>
      [...picture.snapshot().values()].flatMap(({ notice }) =>
        notice?.entry?.$case === 'radio' ? [] : (notice?.entry?.value ?? []),
      ),
    /** Ends the run, and gives what it would have stored of its calls and the control room's alert. */
    stop: () => {
      timers.close();
      const machines = (['group', 'ownAlert', 'broadcast', 'private'] as const).flatMap((kind) =>
        engine.station.instances(kind),
      );
      return JSON.parse(JSON.stringify(machines.map((machine) => engine.machines.get(keyOfMachine(machine)))));
    },
  };
}

/** Lowers some of the relay's fixed limits for one test file. */
export function useLimits(lowered: Partial<Record<keyof typeof LIMITS, number>>) {
  const usual = { ...LIMITS };
  beforeAll(() => void Object.assign(LIMITS, lowered));
  afterAll(() => void Object.assign(LIMITS, usual));
}
