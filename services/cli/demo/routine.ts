/** What goes on in the valley, so that the console has something to show and play. The ridge is left to the user. */
import { setTimeout as sleep } from 'node:timers/promises';
import { VALLEY } from './movement.js';
import { say } from './say.js';
import { STATUSES, VALLEY_RELAY, type ValleyCrews } from './scene.js';

const BEAT_MS = 15_000;
/** Each alert stays in the console until a person closes it, so an unattended demo must not raise them for ever. */
const MAX_ALERTS = 12;

/** Runs until `signal` aborts. A radio refuses a step that the user's commands have overtaken, and nothing more. */
export async function keepValleyBusy({ medic, searcher, patrol }: ValleyCrews, signal: AbortSignal): Promise<void> {
  // During each beat, whoever is in a call says something.
  const beats = async (count: number): Promise<void> => {
    for (let beat = 0; beat < count; beat++) {
      await sleep(BEAT_MS / 15, undefined, { signal });
      void say(searcher, 'searching');
      void say(patrol, 'roadClosed');
      await sleep((3 * BEAT_MS) / 5, undefined, { signal });
      void say(medic, 'onOurWay');
      await sleep(BEAT_MS / 3, undefined, { signal });
    }
  };
  const { userId, address } = VALLEY_RELAY;

  for (const radio of [searcher, patrol]) radio.act({ type: 'startGroupCall', callType: 'BASIC_GROUP_CALL' });
  for (let round = 0; ; round++) {
    const inTrouble = round % 2 === 0 ? searcher : patrol;
    if (round < MAX_ALERTS) inTrouble.act({ type: 'raiseAlert', locationHex: somewhereInTheValley() });
    await beats(1);
    medic.sendMessage({
      status: STATUSES.onScene.id,
      text: 'With the casualty. One stretcher needed.',
      dispositionRequest: 'READ',
    });
    medic.act({
      type: 'startPrivateCall',
      peer: { userId, address, profile: 'standard', service: 'mcptt' },
      commencement: 'MANUAL',
      callType: 'PRIVATE_CALL',
    });
    await beats(1);
    patrol.act({ type: 'startBroadcast' });
    await beats(1);
    patrol.act({ type: 'releaseBroadcast' });
    medic.act({ type: 'startGroupCall', callType: 'BASIC_GROUP_CALL' });
    await beats(2);
    inTrouble.act({ type: 'cancelAlert' });
    await beats(2);
    medic.act({ type: 'releaseGroupCall' });
    medic.sendMessage({ status: STATUSES.available.id });
    await beats(3);
  }
}

function somewhereInTheValley(): string {
  const near = (degrees: number): string => (degrees + (Math.random() - 0.5) * VALLEY.spanDegrees).toFixed(4);
  return Buffer.from(`geo:${near(VALLEY.latitude)},${near(VALLEY.longitude)}`).toString('hex');
}
