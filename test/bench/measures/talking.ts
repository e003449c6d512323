/** Many groups talk at once to a desk that listens to them all, while alerts are timed on another group. */

import { setTimeout as sleep } from 'node:timers/promises';
import { ConverseRequest, type ConverseResponse } from '../../../libs/api/monp/gateway/v1/voice.js';
import { formatGroupKeyFile } from '../../../libs/keying/group-key-file.js';
import { FRAME_MS } from '../../../libs/media/frame.js';
import { type GroupKey, newGroupKey } from '../../../libs/mikey/group-key.js';
import { connect } from '../rig/control-room.js';
import { Latencies } from '../rig/latencies.js';
import { atRate, until, untilSettled } from '../rig/load.js';
import { groupOf, groupsUpTo, numberOfRadio, SCENE } from '../rig/places.js';
import { announcement, Radios } from '../rig/radios.js';
import { metric } from '../rig/rig.js';
import { Talker } from '../rig/talker.js';
import { figure, type Measure, spreadInWords } from './measure.js';

const TALKING = groupsUpTo(50);
const ALERTING = groupOf(TALKING.length);
const SECONDS = 20;
const WARM_UP_SECONDS = 8;
const FRAME_RATE = (TALKING.length * 1000) / FRAME_MS;
const FRAMES = FRAME_RATE * SECONDS;
const ALERT_RATE = 100;

export const talking: Measure = (stage) => measureTalking(stage, undefined);

/** Every group has the same key. Each talker's packets still need a derivation and a replay window of their own. */
export const protectedTalking: Measure = (stage) => measureTalking(stage, newGroupKey());

const measureTalking = (stage: Parameters<Measure>[0], key: GroupKey | undefined): ReturnType<Measure> =>
  stage('gateway', async (rig) => {
    const keyFile = key && rig.write('group.keys.yaml', formatGroupKeyFile([key]));
    await rig.gateway([...TALKING.map((group) => ({ ...group, keyFile })), ALERTING]);
    const radios = rig.keep(await new Radios().open([ALERTING]));
    for (const [radio, group] of TALKING.entries()) radios.send(radio, announcement(group), group.address);
    await until('every call is live', async () => (await metric(SCENE, 'monp_relay_voice_calls')) === TALKING.length);
    await until('the voice stream is up', async () => (await metric(SCENE, 'monp_relay_voice_up')) === 1);

    let [isListening, heard] = [false, 0];
    const desk = connect(rig).converse();
    rig.keep({ close: () => desk.on('error', () => {}).cancel() });
    desk.on('data', ({ message }: ConverseResponse) => {
      if (message?.$case === 'listening') isListening = true;
      if (message?.$case === 'audio') heard += message.value.frames.length;
    });
    const listen = { encoding: 'ENCODING_AMR_WB', groupIds: TALKING.map(({ id }) => id) } as const;
    desk.write(ConverseRequest.create({ message: { $case: 'listen', value: listen } }));
    await until('the desk listens', () => isListening);

    const acks = new Latencies(ALERT_RATE * SECONDS, ALERT_RATE * WARM_UP_SECONDS);
    radios.onMessage = (message) => {
      if (message.type === 'GROUP_EMERGENCY_ALERT_ACK') acks.answered(numberOfRadio(message.originatingUserId));
    };
    const talkers = TALKING.map((group, radio) => new Talker(radios, radio, group, key));
    for (const talker of talkers) talker.signal('FLOOR_TAKEN');
    await sleep(FRAME_MS);
    await Promise.all([
      atRate(FRAME_RATE, FRAMES, (frame) => talkers[frame % talkers.length]?.sayFrame()),
      atRate(ALERT_RATE, ALERT_RATE * SECONDS, (radio) => {
        acks.sent(radio);
        radios.alert(radio, ALERTING);
      }),
    ]);
    for (const talker of talkers) talker.signal('FLOOR_RELEASE');
    await untilSettled(() => heard);

    const [lost, signalling] = [FRAMES - heard, acks.spread()];
    return [
      {
        measure: `${TALKING.length} ${key ? 'protected ' : ''}groups talking, beside ${ALERT_RATE} alerts a second`,
        product: `${figure(lost)} of ${figure(FRAMES)} frames lost; ACK ${spreadInWords(signalling)}`,
        baseline: '',
        target: 'no frame lost; p99 under 5 ms',
        met: lost === 0 && signalling.p99 < 5,
        figures: { frames: FRAMES, lost, signalling },
      },
    ];
  });
