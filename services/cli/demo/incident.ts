/**
 * The demo's script. Each beat waits for its real effect, so what is printed is what happened. It waits for states
 * rather than events: after a stall the relay finds a call afresh, and reports the same thing by another event.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Stamp } from '../../../libs/calls/group/stamp.js';
import type { SoftRadio } from '../../radio/soft-radio.js';
import type { DemoControlRoom } from './control-room.js';
import { alarmLine } from './event-line.js';
import { say } from './say.js';
import { type Crews, FIRE_1, FIRE_2, STATUSES } from './scene.js';
import { OffScript, until } from './until.js';

const BEAT_MS = 400;

export async function playIncident(crews: Crews, room: DemoControlRoom, signal: AbortSignal): Promise<void> {
  try {
    await playBeats(crews, room, signal);
  } catch (error) {
    if (!(error instanceof OffScript)) throw error;
    console.error(`\n${error.message}`);
    for (const radio of Object.values(crews)) radio.inRange = true;
  }
}

/** Undefined unless the radio is in its group's call. */
function stampOf({ station, settings }: SoftRadio): Stamp | undefined {
  const state = station.stateOf('group', settings.groupId);
  return state.name === 'S3' ? state.control.stamp : undefined;
}

async function playBeats({ engine, ladder, rescue }: Crews, room: DemoControlRoom, signal: AbortSignal): Promise<void> {
  const waitFor = (what: string, isSo: () => boolean | Promise<boolean>): Promise<void> => until(what, isSo, signal);
  const narrate = async (line: string): Promise<void> => {
    await sleep(BEAT_MS, undefined, { signal });
    console.log(`\n# ${line}`);
  };
  const speak = (...speech: Parameters<typeof say>): Promise<void> => {
    let isOver = false;
    void say(...speech).then(() => (isOver = true));
    return waitFor('the floor', () => isOver);
  };
  const emergencyOf = async ({ settings }: SoftRadio): Promise<string | undefined> =>
    (await room.alarms()).find(({ kind, userId }) => kind === 'KIND_EMERGENCY_CALL' && userId === settings.userId)
      ?.onAir;
  const showAlarms = async (): Promise<void> => {
    // The events that changed them are printed first.
    await sleep(BEAT_MS / 2, undefined, { signal });
    await waitFor('the list of alarms', async () => {
      for (const alarm of await room.alarms()) console.log(alarmLine(alarm));
      return true;
    });
  };
  await waitFor('the relay', () => room.hasSeen('relayUp'));

  await narrate('Fire 1 speaks the standard profile. Engine 7 starts a group call and reports.');
  engine.act({ type: 'startGroupCall', callType: 'BASIC_GROUP_CALL' });
  await waitFor('the call', () => room.hasSeen('callStarted', FIRE_1.id) && stampOf(ladder) !== undefined);
  await speak(engine, 'onScene');

  await narrate('Ladder 3 is trapped: it raises an alert, makes the call an emergency and calls for help.');
  engine.inRange = false;
  ladder.act({ type: 'raiseAlert', locationHex: Buffer.from('geo:46.5583,7.8355').toString('hex') });
  ladder.act({ type: 'upgradeGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
  await waitFor("Ladder 3's emergency", async () => (await emergencyOf(ladder)) !== undefined);
  await speak(ladder, 'mayday');
  // Within the same second, Ladder 3's emergency would win, and be the one that Engine 7 ends.
  await waitFor('the next second', () => Date.now() / 1000 >= (stampOf(ladder)?.changedAt ?? 0) + 1);

  await narrate('Engine 7, behind a wall, has heard none of that. It is in trouble too, and declares an emergency.');
  engine.inRange = true;
  engine.act({ type: 'upgradeGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
  await waitFor("Engine 7's emergency", async () => (await emergencyOf(engine)) !== undefined);
  await showAlarms();

  await narrate('The control room joins the call.');
  await waitFor('the control room to join', async () => {
    await room.command({ $case: 'joinCall', value: { groupId: FIRE_1.id } });
    return true;
  });

  await narrate('Ladder 3 cancels its alert, and Engine 7 ends its own emergency. That says nothing of the other.');
  ladder.act({ type: 'cancelAlert' });
  engine.act({ type: 'downgradeGroupCall' });
  await waitFor("the end of Engine 7's emergency", async () => (await emergencyOf(engine)) !== 'ON_AIR_LIVE');
  await showAlarms();

  await narrate('Engine 7 sends a status and a text, and the control room replies.');
  engine.sendMessage({ status: STATUSES.onScene.id, text: 'Ladder 3 is out. We need more water.' });
  await waitFor("Engine 7's text", () => room.hasSeen('messageReceived', FIRE_1.id));
  await waitFor('the reply', async () => {
    await room.command({
      $case: 'sendMessage',
      value: { userId: engine.settings.userId, text: 'A tanker is on its way.' },
    });
    return true;
  });
  await waitFor("Engine 7's report", () => room.hasSeen('messageReported'));

  await narrate('Fire 2 speaks the Release 13 draft. Rescue 1 starts an emergency call.');
  rescue.act({ type: 'startGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
  await waitFor("Rescue 1's call", () => room.hasSeen('callStarted', FIRE_2.id));

  await narrate('Rescue 1 goes into a basement, out of range, and misses the control room ending the emergency.');
  await waitFor("the end of Rescue 1's emergency", async () => {
    const call = await room.callOn(FIRE_2.id);
    // If the relay has given the call up for silence, it must hear of it again first.
    rescue.inRange = call === undefined;
    const priorityId = call?.priority?.id;
    if (priorityId) await room.command({ $case: 'downgradeCall', value: { groupId: FIRE_2.id, priorityId } });
    return room.hasSeen('priorityEnded', FIRE_2.id);
  });

  await narrate('Rescue 1 comes back, still announcing the emergency.');
  rescue.inRange = true;
  await waitFor(
    'the relay to correct Rescue 1',
    () => room.hasSeen('stalePriorityHeard', FIRE_2.id) && stampOf(rescue)?.callType === 'BASIC_GROUP_CALL',
  );
  await narrate('The relay answered with GROUP CALL PRIORITY ENDED, and Rescue 1 is now in a BASIC GROUP CALL.');
}
