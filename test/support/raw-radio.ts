import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { decode } from '../../libs/monp/decode.js';
import { encode } from '../../libs/monp/encode.js';
import type { Message, Profile } from '../../libs/monp/messages.js';

export interface TestGroup {
  id: string;
  address: string;
  profile: Profile;
}

export const FIRE_1: TestGroup = { id: 'sip:fire-1@example.org', address: '239.255.0.1', profile: 'standard' };
export const FIRE_2: TestGroup = { id: 'sip:fire-2@example.org', address: '239.255.0.2', profile: 'rel13-draft' };

/** Bare sockets on one group, with no machine behind them: it sends what a test says and notes what others send. */
export async function rawRadio(group: TestGroup, port: number, address = '127.0.0.2') {
  const heard: Message[] = [];
  const bind = async (to: string): Promise<Socket> => {
    const socket = createSocket({ type: 'udp4', reuseAddr: true });
    socket.on('message', (bytes, from) => {
      const decoded = decode(bytes, group.profile);
      if (from.address !== address && decoded.ok) heard.push(decoded.message);
    });
    await once(socket.bind(port, to), 'listening');
    onTestFinished(() => void socket.close());
    return socket;
  };
  const sender = await bind(address);
  sender.setMulticastInterface('127.0.0.1');
  (await bind(group.address)).addMembership(group.address, '127.0.0.1');

  const send = (message: Message | Buffer, to = group.address) =>
    new Promise((sent) =>
      sender.send(Buffer.isBuffer(message) ? message : encode(message, group.profile), port, to, sent),
    );
  const ofType = (type: Message['type']) => heard.filter((message) => message.type === type);
  return {
    send,
    ofType,
    alert: (userId: string, more = {}) =>
      send({
        type: 'GROUP_EMERGENCY_ALERT',
        groupId: group.id,
        originatingUserId: userId,
        organizationName: 'Fire',
        ...more,
      }),
    cancel: (userId: string) =>
      send({
        type: 'GROUP_EMERGENCY_ALERT_CANCEL',
        groupId: group.id,
        originatingUserId: userId,
        sendingUserId: userId,
      }),
  };
}

const CALL = { callId: 4660, originatingUserId: 'sip:engine-7@example.org' };

export function emergencyAnnouncement(group: TestGroup, more = {}): Message {
  return {
    type: 'GROUP_CALL_ANNOUNCEMENT',
    ...CALL,
    groupId: group.id,
    callType: 'EMERGENCY_GROUP_CALL',
    refreshInterval: 10_000,
    callStartTime: 1000,
    lastCallTypeChangeTime: 1000,
    lastUserToChangeCallType: CALL.originatingUserId,
    sdp: 'v=0\r\n',
    priorityId: 77,
    ...more,
  };
}

export const ENGINE_7 = 'sip:engine-7@example.org';
export const DISPATCH = 'sip:dispatch@example.org';
export const PRIVATE_CALL = { callId: 7, callerId: ENGINE_7, calleeId: DISPATCH };

/** Encodes in either profile. */
export function privateRequest(more = {}): Message {
  return {
    type: 'PRIVATE_CALL_SETUP_REQUEST',
    ...PRIVATE_CALL,
    commencementMode: 'AUTOMATIC',
    callType: 'PRIVATE_CALL',
    useFloorControl: false,
    sdp: 'v=0\r\no=- 1 1 IN IP4 127.0.0.2\r\ns=-\r\nc=IN IP4 127.0.0.2\r\nt=0 0\r\nm=audio 20000 RTP/AVP 97\r\na=rtpmap:97 AMR-WB/16000\r\nm=application 20002 udp MCPTT\r\n',
    ...more,
  };
}

export function emergencyEnd(group: TestGroup): Message {
  const change = { lastCallTypeChangeTime: 1010, lastUserToChangeCallType: 'sip:chief-1@example.org' };
  return { type: 'GROUP_CALL_EMERGENCY_END', ...CALL, ...change, groupId: group.id, priorityId: 77 };
}
