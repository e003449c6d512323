/** Calls of every kind that come and go. */
import { setTimeout as sleep } from 'node:timers/promises';
import { FRAME_MS } from '../../../libs/media/frame.js';
import { atRate } from '../rig/load.js';
import { type Group, groupsUpTo } from '../rig/places.js';
import { announcement, type Radios } from '../rig/radios.js';
import { Talker } from '../rig/talker.js';

export const GROUPS = groupsUpTo(40);
const RADIOS = 120;
const INCIDENTS_PER_SECOND = 4;
/** A relay leaves a call after four of these in silence, which is before its group's next incident. */
const REFRESH_MS = 1000;

export async function playIncidents(radios: Radios, seconds: number, firstId: number): Promise<number> {
  const playing = new Set<Promise<unknown>>();
  const count = seconds * INCIDENTS_PER_SECOND;
  await atRate(INCIDENTS_PER_SECOND, count, (number) => {
    const id = firstId + number;
    const parts = [groupCall, alert, privateCall, broadcast];
    const incident = Promise.all(parts.map((play) => play(radios, id, GROUPS[id % GROUPS.length]!)));
    playing.add(incident);
    void incident.then(() => playing.delete(incident));
  });
  await Promise.all(playing);
  return firstId + count;
}

/** Somebody talks for a second, and then the call falls silent. Every third is an emergency. */
async function groupCall(radios: Radios, id: number, group: Group): Promise<void> {
  const callType = id % 3 === 0 ? 'EMERGENCY_GROUP_CALL' : 'BASIC_GROUP_CALL';
  const message = { ...announcement(group, id % 65_536, REFRESH_MS), callType } as const;
  const talker = new Talker(radios, id % RADIOS, group);
  radios.send(id, message, group.address);
  await sleep(REFRESH_MS);
  radios.send(id, message, group.address);
  talker.signal('FLOOR_TAKEN');
  await atRate(1000 / FRAME_MS, 1000 / FRAME_MS, () => talker.sayFrame());
  talker.signal('FLOOR_RELEASE');
}

async function alert(radios: Radios, id: number, group: Group): Promise<void> {
  for (const _ of ['raised', 'repeated']) {
    radios.alert(id % RADIOS, group);
    await sleep(1000);
  }
  radios.cancel(id % RADIOS, group);
}

/** Every fifth caller never acknowledges the answer. */
async function privateCall(radios: Radios, id: number): Promise<void> {
  const [radio, callId] = [id % RADIOS, id % 65_536];
  radios.call(radio, callId);
  if (id % 5 === 0) return;
  await sleep(30);
  radios.signal(radio, callId, 'PRIVATE_CALL_ACCEPT_ACK');
  await sleep(2000);
  radios.signal(radio, callId, 'PRIVATE_CALL_RELEASE');
}

async function broadcast(radios: Radios, id: number, group: Group): Promise<void> {
  await sleep(3000);
  radios.toggleBroadcast(2 * id, group);
  await sleep(1000);
  radios.toggleBroadcast(2 * id + 1, group);
}
