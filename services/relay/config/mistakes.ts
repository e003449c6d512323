/** What is wrong in a relay's configuration only in the light of another key. */
import { familyOf } from '../../../libs/air/addresses.js';
import { PRIORITY_PORT_COUNT } from '../../../libs/air/air.js';
import { isLoopback } from '../../../libs/config/values.js';
import { MONP_PORT } from '../../../libs/monp/transport.js';
import { checkTimers } from '../../../libs/provisioning/protocol-values.js';
import { dialectOfRadio, ofPrivateCalls, profilesOfRadios, signallingPorts } from './derived.js';
import type { Dialect, RelayConfig } from './schema.js';

interface Mistake {
  path: (string | number)[];
  message: string;
}

const NO_DRAFT_VIDEO = 'expected mcptt, because rel13-draft has no MCVideo carrier';

/** Each once, though a timer of the relay is judged for every group. */
export function mistakesIn(config: RelayConfig): Mistake[] {
  const found = [mistakesInRelay, mistakesInGroups, mistakesInRadios, mistakesInVoice].flatMap((find) => [
    ...find(config),
  ]);
  return [...new Map(found.map((mistake) => [`${mistake.path.join('.')}: ${mistake.message}`, mistake])).values()];
}

function* mistakesInRelay(config: RelayConfig): Generator<Mistake> {
  if (!config.tls && !config.insecure && !isLoopback(config.dispatcher.host)) {
    yield {
      path: ['dispatcher'],
      message: 'expected a loopback address (or tls, which monp-gateway init writes; or insecure: true)',
    };
  }
  if (config.standby && !config.redis) {
    yield { path: ['standby'], message: 'expected `redis` to be set too, to a server that both processes share' };
  }
  const { port, priorityPorts } = config;
  if (priorityPorts !== undefined && port >= priorityPorts && port < priorityPorts + PRIORITY_PORT_COUNT) {
    yield {
      path: ['priorityPorts'],
      message: `expected the first of eight ports, none of which is \`port\` (${port})`,
    };
  }
}

function* mistakesInGroups(config: RelayConfig): Generator<Mistake> {
  for (const [index, { id, address, profile, service, timers }] of config.groups.entries()) {
    if (isDraftVideo({ profile, service })) yield { path: ['groups', index, 'service'], message: NO_DRAFT_VIDEO };
    const earlier = config.groups.slice(0, index);
    if (earlier.some((other) => other.id === id)) {
      yield { path: ['groups', index, 'id'], message: 'expected an ID that no other group has' };
    }
    if (earlier.some((other) => other.address === address && other.profile !== profile)) {
      yield { path: ['groups', index, 'address'], message: 'expected an address that no group of another profile has' };
    }
    for (const { timer, message } of checkTimers({ ...config.timers, ...timers }, profile)) {
      yield { path: timer in timers ? ['groups', index, 'timers', timer] : ['timers', timer], message };
    }
  }
}

function* mistakesInVoice(config: RelayConfig): Generator<Mistake> {
  const taken = [MONP_PORT, ...signallingPorts(config)];
  for (const [index, own = {}] of [config.voice, ...config.groups.map(({ voice }) => voice)].entries()) {
    const ports = { ...config.voice, ...own };
    for (const key of ['audioPort', 'floorPort'] as const) {
      if (!(key in own)) continue;
      const path = index === 0 ? ['voice', key] : ['groups', index - 1, 'voice', key];
      if (taken.includes(ports[key])) yield { path, message: 'expected a port that MONP does not use' };
      if (ports.audioPort === ports.floorPort) yield { path, message: 'expected audioPort and floorPort to differ' };
    }
  }
}

function* mistakesInRadios(config: RelayConfig): Generator<Mistake> {
  if (isDraftVideo(dialectOfRadio(config))) yield { path: ['privateCalls', 'service'], message: NO_DRAFT_VIDEO };
  const { timers } = config.privateCalls;
  for (const profile of profilesOfRadios(config)) {
    for (const { timer, message } of checkTimers(ofPrivateCalls({ ...config.timers, ...timers }), profile)) {
      yield { path: timer in timers ? ['privateCalls', 'timers', timer] : ['timers', timer], message };
    }
  }
  const families = new Set(config.groups.map(({ address }) => familyOf(address)));
  const ids = new Set([config.userId]);
  for (const [index, radio] of config.radios.entries()) {
    const at = (key: string, message: string): Mistake => ({ path: ['radios', index, key], message });
    if (ids.has(radio.id)) yield at('id', 'expected an ID that neither the relay nor another radio has');
    ids.add(radio.id);
    if (radio.address !== undefined && !families.has(familyOf(radio.address))) {
      yield at('address', 'expected an address in the IP family of some group');
    }
    if (radio.protect !== undefined && config.privateCalls.security.policy === (radio.protect ? 'off' : 'require')) {
      yield at(
        'protect',
        `this contradicts privateCalls.security.policy, which is ${config.privateCalls.security.policy}`,
      );
    }
    if (isDraftVideo(dialectOfRadio(config, radio))) yield at('service', NO_DRAFT_VIDEO);
  }
}

function isDraftVideo({ profile, service }: Dialect): boolean {
  return profile === 'rel13-draft' && service === 'mcvideo';
}
