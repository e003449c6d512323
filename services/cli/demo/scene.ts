/** Who is at the demo's two scenes: a fire on the ridge, and a search in the valley. */

import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { formatGroupKeyFile } from '../../../libs/keying/group-key-file.js';
import type { Logger } from '../../../libs/logging/logger.js';
import { newGroupKey } from '../../../libs/mikey/group-key.js';
import type { Profile } from '../../../libs/monp/messages.js';
import { SoftRadio } from '../../radio/soft-radio.js';
import type { Lifetime } from '../lifetime.js';

interface DemoGroup {
  id: string;
  name: string;
  address: string;
  profile: Profile;
  /** Its radios encrypt. The relay may or may not have been given the key. */
  keyed?: 'relay too' | 'radios only';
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

export const STATUSES = {
  onScene: { id: 1, name: 'On scene' },
  available: { id: 2, name: 'Available' },
};

export const RELAY = {
  id: 'north-ridge',
  userId: 'sip:dispatch@example.org',
  address: '127.0.0.1',
  http: '127.0.0.1:0',
  // Rescue 1 has to miss the END, and a repeat that came late would reach it when it is back.
  counters: { CFG11: 1 },
  statuses: Object.values(STATUSES),
  mcdataHeard: 'unread',
  groups: [FIRE_1, FIRE_2],
};

const valleyGroup = (name: string, address: string): DemoGroup => ({
  id: idOf(name),
  name,
  address,
  profile: 'standard',
});
const MEDICAL = valleyGroup('Medical 1', '239.255.0.3');
const SEARCH: DemoGroup = { ...valleyGroup('Search 1', '239.255.0.4'), keyed: 'relay too' };
const TRAFFIC: DemoGroup = { ...valleyGroup('Traffic 1', '239.255.0.5'), keyed: 'radios only' };

export const VALLEY_RELAY = {
  ...RELAY,
  id: 'valley',
  // It shares an address with the other relay, and both may have a private call.
  voice: { audioPort: 20_010, floorPort: 20_012 },
  groups: [MEDICAL, SEARCH, TRAFFIC, valleyGroup('Logistics', '239.255.0.6')],
};

interface Crew {
  name: string;
  address: string;
  group: DemoGroup;
  organization: string;
}

const FIRE_SERVICE = 'Example Fire Service';

export const FIRE_CREWS = {
  engine: { name: 'Engine 7', address: '127.0.0.207', group: FIRE_1, organization: FIRE_SERVICE },
  ladder: { name: 'Ladder 3', address: '127.0.0.203', group: FIRE_1, organization: FIRE_SERVICE },
  rescue: { name: 'Rescue 1', address: '127.0.0.201', group: FIRE_2, organization: FIRE_SERVICE },
};

export const VALLEY_CREWS = {
  medic: { name: 'Medic 4', address: '127.0.0.214', group: MEDICAL, organization: 'Example Ambulance' },
  searcher: { name: 'Team 2', address: '127.0.0.212', group: SEARCH, organization: 'Example Mountain Rescue' },
  patrol: { name: 'Patrol 9', address: '127.0.0.219', group: TRAFFIC, organization: 'Example Police' },
};

export type Crews = Record<keyof typeof FIRE_CREWS, SoftRadio>;
export type ValleyCrews = Record<keyof typeof VALLEY_CREWS, SoftRadio>;

function idOf(name: string): string {
  return `sip:${name.toLowerCase().replace(' ', '-')}@example.org`;
}

export function rosterCsv(): string {
  const crews = [...Object.values(FIRE_CREWS), ...Object.values(VALLEY_CREWS)];
  const rows = crews.map(({ name }) => `${idOf(name)},${name}`);
  return ['id,name', `${RELAY.userId},Control room`, ...rows].join('\n');
}

/** Gives each protected group a new key, in a file of that folder. */
export async function writeGroupKeys(folder: string): Promise<void> {
  for (const group of VALLEY_RELAY.groups.filter(({ keyed }) => keyed)) {
    await writeFile(keyFileOf(group, folder), formatGroupKeyFile([newGroupKey()]), { mode: 0o600 });
  }
}

function keyFileOf({ name }: DemoGroup, folder: string): string {
  return join(folder, `${name}.keys.yaml`);
}

/** For a relay's `groups`. */
export function configuredGroups(groups: DemoGroup[], folder: string): object[] {
  return groups.map(({ keyed, ...group }) => ({
    ...group,
    ...(keyed === 'relay too' && { keyFile: keyFileOf(group, folder) }),
  }));
}

/** For a relay's `radios`, so that the control room can call a crew before it has been heard. */
export function directoryOf(crews: Record<string, SoftRadio>): { id: string; address: string }[] {
  return Object.values(crews)
    .map(({ settings }) => ({ id: settings.userId, address: settings.address }))
    .filter(({ address }) => address !== RELAY.address);
}

export async function switchOn<Role extends string>(
  crews: Record<Role, Crew>,
  { port, folder }: { port: number; folder: string },
  { keep }: Lifetime,
  log: Logger,
): Promise<Record<Role, SoftRadio>> {
  const open = async (radio: SoftRadio): Promise<SoftRadio> => {
    radio.on('message', (message) => radio.shortData.onRead(message));
    await keep(radio).open();
    return radio;
  };
  const radioOf = ({ name, address, group, organization }: Crew): Promise<SoftRadio> => {
    const options = {
      userId: idOf(name),
      organization,
      groupId: group.id,
      groupAddress: group.address,
      profile: group.profile,
      groupKeyFile: group.keyed && keyFileOf(group, folder),
      timers: { TFG2: REFRESH_INTERVAL_MS },
      port,
    };
    // Not every system answers to all of 127.0.0.0/8; macOS does not.
    return open(new SoftRadio({ ...options, address }, log)).catch(() =>
      open(new SoftRadio({ ...options, address: RELAY.address, ownPort: 0 }, log)),
    );
  };
  const radios = {} as Record<Role, SoftRadio>;
  for (const role in crews) radios[role] = await radioOf(crews[role]);
  return radios;
}
