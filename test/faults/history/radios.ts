import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { decode } from '../../../libs/monp/decode.js';
import { encode } from '../../../libs/monp/encode.js';
import type { Message } from '../../../libs/monp/messages.js';
import { emergencyAnnouncement, emergencyEnd, type TestGroup } from '../../support/raw-radio.js';
import type { Action, Operation } from './history.js';

const ADDRESS = '127.0.0.2';
const GROUP_ADDRESS = '239.255.0.2';
const PROFILE = 'rel13-draft';
const REPEAT_MS = 300;
const TRIES = 4;

/** Each call has a group to itself, so that every event can be traced to one operation. */
export const GROUPS: TestGroup[] = Array.from({ length: 400 }, (_, index) => ({
  id: `sip:group-${index}@example.org`,
  address: GROUP_ADDRESS,
  profile: PROFILE,
}));

/** The radios at one scene. They repeat each message until the relay answers it on air, and note whether it did. */
export class Radios {
  readonly operations: Operation[] = [];
  /** While this is false they send nothing, and still listen. */
  inRange = true;
  readonly #sender = createSocket({ type: 'udp4', reuseAddr: true });
  readonly #listener = createSocket({ type: 'udp4', reuseAddr: true });
  readonly #waiting = new Set<(message: Message) => void>();
  #alerts = 0;
  #calls = 0;

  constructor(
    readonly relayId: string,
    readonly port: number,
  ) {}

  async open() {
    await once(this.#sender.bind(this.port, ADDRESS), 'listening');
    await once(this.#listener.bind(this.port, GROUP_ADDRESS), 'listening');
    this.#sender.setMulticastInterface('127.0.0.1');
    this.#listener.addMembership(GROUP_ADDRESS, '127.0.0.1');
    this.#listener.on('message', (bytes, from) => {
      const decoded = decode(bytes, PROFILE);
      if (from.address !== ADDRESS && decoded.ok) for (const hear of this.#waiting) hear(decoded.message);
    });
    onTestFinished(() => {
      this.inRange = false;
      for (const socket of [this.#sender, this.#listener]) socket.close();
    });
    return this;
  }

  /** A new user raises an alert, and may cancel it. Answers whether all was acknowledged. */
  async alert(cancels: boolean, pauseMs: number) {
    const user = `sip:engine-${++this.#alerts}@example.org`;
    const alert = { groupId: GROUPS[0].id, originatingUserId: user };
    const perform = (action: Action, message: Message) =>
      this.#perform(user, action, [message], { type: `${message.type}_ACK`, ...alert });
    const raised = await perform('raiseAlert', { type: 'GROUP_EMERGENCY_ALERT', ...alert, organizationName: 'Fire' });
    await sleep(pauseMs);
    if (!raised || !cancels) return raised;
    return perform('cancelAlert', { type: 'GROUP_EMERGENCY_ALERT_CANCEL', ...alert, sendingUserId: user });
  }

  /**
   * Takes the first `steps` of: start a call, raise it, end the emergency. Then the call falls silent.
   * MONP acknowledges none of these, so a probe follows each, and the relay's answer shows what it holds.
   */
  async call(steps: number, pauseMs: number) {
    const group = GROUPS[this.#calls++];
    if (!group) return sleep(pauseMs);
    const basic = { callType: 'BASIC_GROUP_CALL', lastCallTypeChangeTime: 1000 };
    const raised = { callType: 'EMERGENCY_GROUP_CALL', lastCallTypeChangeTime: 1005 };
    const story: [Action, Message, object][] = [
      ['startCall', emergencyAnnouncement(group, { ...basic, priorityId: 0 }), basic],
      ['raisePriority', emergencyAnnouncement(group, raised), raised],
      ['endPriority', emergencyEnd(group), { ...basic, lastCallTypeChangeTime: 1010 }],
    ];
    for (const [action, message, stamp] of story.slice(0, steps)) {
      const answer = { type: 'GROUP_CALL_ANNOUNCEMENT', groupId: group.id, ...stamp };
      const probe: Message = { type: 'GROUP_CALL_PROBE', groupId: group.id };
      const acknowledged = await this.#perform(group.id, action, [message, probe], answer);
      await sleep(pauseMs);
      if (!acknowledged) return;
    }
  }

  async #perform(subject: string, action: Action, messages: Message[], answer: object) {
    if (!this.inRange) return false;
    const sentAt = Date.now();
    let hear: (message: Message) => void;
    const answered = new Promise<boolean>((resolve) => {
      hear = (message) => Object.entries(answer).every(([key, value]) => message[key] === value) && resolve(true);
    });
    this.#waiting.add(hear);
    let acknowledged = false;
    for (let tries = 0; tries < TRIES && !acknowledged; tries++) {
      if (this.inRange) for (const each of messages) this.#sender.send(encode(each, PROFILE), this.port, GROUP_ADDRESS);
      acknowledged = await Promise.race([answered, sleep(REPEAT_MS, false)]);
    }
    this.#waiting.delete(hear);
    this.operations.push({ relayId: this.relayId, subject, action, sentAt, settledAt: Date.now(), acknowledged });
    return acknowledged;
  }
}
