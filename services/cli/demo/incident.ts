/** The demo's script. Each beat waits for its real effect, so what is printed is what happened. */
import { on } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { DemoControlRoom } from './control-room.js';
import { alarmLine } from './event-line.js';
import { say } from './say.js';
import { type Crews, END_REPEATS, FIRE_1, FIRE_2 } from './scene.js';

const BEAT_MS = 400;

export async function playIncident(
  { engine, ladder, rescue }: Crews,
  room: DemoControlRoom,
  signal: AbortSignal,
): Promise<void> {
  const narrate = async (line: string): Promise<void> => {
    await sleep(BEAT_MS, undefined, { signal });
    console.log(`\n# ${line}`);
  };
  const showAlarms = async (): Promise<void> => {
    for (const alarm of await room.alarms()) console.log(alarmLine(alarm));
  };
  await room.sees('relayUp');

  await narrate('Fire 1 speaks the standard profile. Engine 7 starts a group call and reports.');
  engine.act({ type: 'startGroupCall', callType: 'BASIC_GROUP_CALL' });
  await room.sees('callStarted');
  await say(engine, 'onScene');

  await narrate('Ladder 3 is trapped: it raises an alert, makes the call an emergency and calls for help.');
  engine.inRange = false;
  ladder.act({ type: 'raiseAlert', locationHex: Buffer.from('geo:46.5583,7.8355').toString('hex') });
  ladder.act({ type: 'upgradeGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
  await room.sees('priorityRaised');
  await say(ladder, 'mayday');

  await narrate('Engine 7, behind a wall, has heard none of that. It is in trouble too, and declares an emergency.');
  engine.inRange = true;
  engine.act({ type: 'upgradeGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
  await room.sees('priorityRaised');
  await showAlarms();

  await narrate('The control room joins the call.');
  await room.command({ $case: 'joinCall', value: { groupId: FIRE_1.id } });

  await narrate('Ladder 3 cancels its alert, and Engine 7 ends its own emergency. That says nothing of the other.');
  ladder.act({ type: 'cancelAlert' });
  engine.act({ type: 'downgradeGroupCall' });
  await room.sees('priorityEnded');
  await showAlarms();

  await narrate('Fire 2 speaks the Release 13 draft. Rescue 1 starts an emergency call.');
  rescue.act({ type: 'startGroupCall', callType: 'EMERGENCY_GROUP_CALL' });
  const { priority } = await room.sees('callStarted');

  await narrate('Rescue 1 goes into a basement, out of range, and misses the control room ending the emergency.');
  rescue.inRange = false;
  await room.command({ $case: 'downgradeCall', value: { groupId: FIRE_2.id, priorityId: priority?.id ?? '' } });
  await sleep(END_REPEATS.intervalMs * END_REPEATS.count, undefined, { signal });

  await narrate('Rescue 1 comes back, still announcing the emergency.');
  const heard = on(rescue, 'heard', { signal });
  rescue.inRange = true;
  await room.sees('stalePriorityHeard');
  for await (const [message] of heard) if (message.type === 'GROUP_CALL_PRIORITY_ENDED') break;

  const state = rescue.station.stateOf('group', FIRE_2.id);
  const callType = state.name === 'S3' ? state.control.stamp.callType : 'no call';
  await narrate(
    `The relay answered with GROUP CALL PRIORITY ENDED, and Rescue 1 is now in a ${callType.replaceAll('_', ' ')}.`,
  );
  room.stopFollowing();
}
