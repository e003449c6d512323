/** Who is at the demo's fire. */
import type { Logger } from '../../../libs/logging/logger.js';
import type { Profile } from '../../../libs/monp/messages.js';
import { SoftRadio } from '../../radio/soft-radio.js';
import type { Lifetime } from '../lifetime.js';

interface DemoGroup {
  id: string;
  name: string;
  address: string;
  profile: Profile;
}

export const FIRE_1: DemoGroup = {
  id: 'sip:fire-1@example.org',
  name: 'Fire 1',
  address: '239.255.0.1',
  profile: 'standard',
};
export const FIRE_2: DemoGroup = {
  id: 'sip:fire-2@example.org',
  name: 'Fire 2',
  address: '239.255.0.2',
  profile: 'rel13-draft',
};

/** The demo's repeats are quicker than a real scene's, so that nobody has to wait for it. */
const REFRESH_INTERVAL_MS = 2000;
export const END_REPEATS = { intervalMs: 200, count: 5 };

export const RELAY = {
  id: 'north-ridge',
  userId: 'sip:dispatch@example.org',
  address: '127.0.0.1',
  http: '127.0.0.1:0',
  timers: { TFG11: `${END_REPEATS.intervalMs}ms` },
  counters: { CFG11: END_REPEATS.count },
  groups: [FIRE_1, FIRE_2],
};

export type Crews = Record<'engine' | 'ladder' | 'rescue', SoftRadio>;

export async function switchOnCrews(port: number, { keep }: Lifetime, log: Logger): Promise<Crews> {
  const switchOn = async (name: string, address: string, group: DemoGroup): Promise<SoftRadio> => {
    const options = {
      userId: `sip:${name}@example.org`,
      organization: 'Example Fire Service',
      groupId: group.id,
      groupAddress: group.address,
      profile: group.profile,
      timers: { TFG2: REFRESH_INTERVAL_MS },
      port,
    };
    const open = async (radio: SoftRadio): Promise<SoftRadio> => {
      await keep(radio).open();
      return radio;
    };
    // Not every system answers to all of 127.0.0.0/8; macOS does not.
    return open(new SoftRadio({ ...options, address }, log)).catch(() =>
      open(new SoftRadio({ ...options, address: RELAY.address, ownPort: 0 }, log)),
    );
  };
  return {
    engine: await switchOn('engine-7', '127.0.0.207', FIRE_1),
    ladder: await switchOn('ladder-3', '127.0.0.203', FIRE_1),
    rescue: await switchOn('rescue-1', '127.0.0.201', FIRE_2),
  };
}
