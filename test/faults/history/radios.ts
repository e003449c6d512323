import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { decode } from '../../../libs/monp/decode.js';
import { encode } from '../../../libs/monp/encode.js';
import type { Message } from '../../../libs/monp/messages.js';
import { emergencyAnnouncement, emergencyEnd, privateRequest, type TestGroup } from '../../support/raw-radio.js';
import type { Action, Operation } from './history.js';

/** The radios use one at a time. */
const ADDRESSES = ['127.0.0.2', '127.0.0.6'];
const RELAY_ADDRESS = '127.0.0.1';
const GROUP_ADDRESS = '239.255.0.2';
export const PROFILE = 'rel13-draft';
const REPEAT_MS = 300;
const TRIES = 4;

const groups = (name: string, length: number): TestGroup[] =>
  Array.from({ length }, (_, index) => ({
    id: `sip:${name}-${index}@example.org`,
    address: GROUP_ADDRESS,
    profile: PROFILE,
  }));

/** Each call and each command has a group to itself, so that every event can be traced to one operation. */
export const GROUPS = groups('group', 400);
export const COMMAND_GROUPS = groups('commanded', 200);

/** Every user belongs to one scene, since an alarm would join what two relays hear of the same one. */
export const userAt = (relayId: string, name: string) => `sip:${name}@${relayId}.example.org`;

/** The radios at one scene. They repeat each message until the relay answers it on air, and note whether it did. */
export class Radios {
  readonly operations: Operation[] = [];
  /** While this is false they send nothing, and still listen. */
  inRange = true;
  /** The first is the one in use. */
  readonly #senders = ADDRESSES.map(() => createSocket({ type: 'udp4', reuseAddr: true }));
  readonly #listener = createSocket({ type: 'udp4', reuseAddr: true });
  readonly #waiting = new Set<(message: Message) => void>();
  #users = 0;
  #calls = 0;

  constructor(
    readonly relayId: string,
    readonly port: number,
  ) {}

  async open() {
    for (const [index, sender] of this.#senders.entries()) {
      await once(sender.bind(this.port, ADDRESSES[index]), 'listening');
      sender.setMulticastInterface('127.0.0.1');
    }
    await once(this.#listener.bind(this.port, GROUP_ADDRESS), 'listening');
    this.#listener.addMembership(GROUP_ADDRESS, '127.0.0.1');
    for (const socket of [...this.#senders, this.#listener]) {
      socket.on('message', (bytes, from) => {
        const decoded = decode(bytes, PROFILE);
        if (socket === this.#senders[1] || from.address !== RELAY_ADDRESS || !decoded.ok) return;
        for (const hear of this.#waiting) hear(decoded.message);
      });
    }
    onTestFinished(() => {
      this.inRange = false;
      for (const socket of [...this.#senders, this.#listener]) socket.close();
    });
    return this;
  }

  /** Every radio gets another address, and hears nothing more at its old one. */
  changeAddress() {
    this.#senders.reverse();
  }

  /** A new user raises an alert, and may cancel it. Answers whether all was acknowledged. */
  async alert(cancels: boolean, pauseMs: number) {
    const user = userAt(this.relayId, `engine-${++this.#users}`);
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
    const raised = {
      callType: 'EMERGENCY_GROUP_CALL',
      lastCallTypeChangeTime: 1005,
      lastUserToChangeCallType: userAt(this.relayId, 'leader'),
    };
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

  /** A new user calls the control room, and hangs up. A rejection is an answer too. */
  async privateCall(emergency: boolean, pauseMs: number) {
    const user = userAt(this.relayId, `caller-${++this.#users}`);
    const ids = { callId: 7, callerId: user, calleeId: userAt(this.relayId, 'dispatch') };
    const request = privateRequest({ ...ids, callType: emergency ? 'EMERGENCY_PRIVATE_CALL' : 'PRIVATE_CALL' });
    const answered = await this.#perform(user, emergency ? 'callForHelp' : 'callPrivately', [request], ids);
    if (answered) this.#send({ type: 'PRIVATE_CALL_ACCEPT_ACK', ...ids });
    await sleep(pauseMs);
    const release: Message = { type: 'PRIVATE_CALL_RELEASE', ...ids };
    if (answered) await this.#perform(user, 'hangUp', [release], { type: 'PRIVATE_CALL_RELEASE_ACK', ...ids });
  }

  #send(message: Message) {
    if (this.inRange)
      this.#senders[0].send(encode(message, PROFILE), this.port, 'groupId' in message ? GROUP_ADDRESS : RELAY_ADDRESS);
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
      for (const message of messages) this.#send(message);
      acknowledged = await Promise.race([answered, sleep(REPEAT_MS, false)]);
    }
    this.#waiting.delete(hear);
    this.operations.push({ relayId: this.relayId, subject, action, sentAt, settledAt: Date.now(), acknowledged });
    return acknowledged;
  }
}
