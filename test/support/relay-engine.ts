import { afterAll, beforeAll, onTestFinished, vi } from 'vitest';
import { findLocalAddress } from '../../libs/air/addresses.js';
import { Command } from '../../libs/api/monp/gateway/v1/commands.js';
import { keyOfMachine } from '../../libs/calls/station.js';
import { encode } from '../../libs/monp/encode.js';
import type { Message, Profile } from '../../libs/monp/messages.js';
import { Bridge } from '../../services/relay/bridge/bridge.js';
import { Clock } from '../../services/relay/clock.js';
import { relayConfig } from '../../services/relay/config.js';
import { journalledEmergencies } from '../../services/relay/emergencies/journalled.js';
import { Commands } from '../../services/relay/engine/commands.js';
import { Engine } from '../../services/relay/engine/engine.js';
import { LIMITS } from '../../services/relay/limits.js';
import { RelayMetrics } from '../../services/relay/metrics.js';
import { RadioDirectory } from '../../services/relay/radios/directory.js';
import { Receiver } from '../../services/relay/receiver/receiver.js';
import { settingsForPeers, settingsOfGroups } from '../../services/relay/settings.js';
import { Journal } from '../../services/relay/store/journal.js';
import { Outbox } from '../../services/relay/store/outbox.js';
import { Timers } from '../../services/relay/timers/timers.js';
import { Picture } from '../../services/relay/uplink/picture.js';
import { FIRE_2 } from './raw-radio.js';
import { silent as log } from './relay-store.js';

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
  const [journal, picture, transmit] = [new Journal(log), new Picture(), vi.fn<(message: Message) => void>()];
  const clock = new Clock();
  const outbox = new Outbox(() => journal.unsavedEvents);
  const timers = new Timers({
    epoch: 'e',
    clock,
    metrics,
    onExpiry: (machine, timer) => engine.expire(machine, timer),
  });
  const groups = settingsOfGroups(config, localOf);
  const uplink = { up: true };
  const host = { settingsFor: settingsForPeers(config, localOf), uplinkUp: () => uplink.up };
  const emergencies = journalledEmergencies(journal, clock, metrics, log);
  const outputs = { journal, emergencies, outbox, picture, transmit };
  const engine: Engine = new Engine({ config, clock, groups, host, timers, ...outputs, metrics, log });
  const directory = new RadioDirectory(config, localOf, journal, picture, clock);
  const numbered = vi.spyOn(outbox, 'number');
  const receiver = new Receiver({
    config,
    engine,
    emergencies,
    directory,
    isTwin: () => false,
    bridge: new Bridge({ config, engine, addresses: () => [] }),
    metrics,
    log,
  });
  const commands = new Commands(engine, directory, journal);
  let commandCount = 0;
  return {
    engine,
    /** Answers with the reason of the refusal, or 'done'. */
    command: async (action: object, id = String(++commandCount)) => {
      const [[$case, value]] = Object.entries(action);
      const command = Command.fromPartial({ action: { $case, value } });
      return (await commands.run({ id, command, deadlineUptimeMs: Number.POSITIVE_INFINITY }))?.reason ?? 'done';
    },
    commands,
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
      return JSON.parse(JSON.stringify(machines.map((machine) => journal.recordOf(keyOfMachine(machine)))));
    },
  };
}

/** Lowers some of the relay's fixed limits for one test file. */
export function useLimits(lowered: Partial<Record<keyof typeof LIMITS, number>>) {
  const usual = { ...LIMITS };
  beforeAll(() => void Object.assign(LIMITS, lowered));
  afterAll(() => void Object.assign(LIMITS, usual));
}
