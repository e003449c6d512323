/** The radios' side of the air: bare sockets that send what they are told, and hear the relay. */
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { encodeMcdata } from '../../../libs/mcdata/codec.js';
import { decode } from '../../../libs/monp/decode.js';
import { encode } from '../../../libs/monp/encode.js';
import type { GroupCallAnnouncement, Message, PrivateCallIds } from '../../../libs/monp/messages.js';
import { buildSdp } from '../../../libs/monp/sdp.js';
import { MONP_PORT } from '../../../libs/monp/transport.js';
import { AUDIO_PORT, FLOOR_PORT, type Group, RELAY_ADDRESS, RELAY_USER, radioId } from './places.js';

/** Enough that no address passes the relay's default limits on one source. */
const ADDRESSES = 32;
const OFFERS = Array.from({ length: ADDRESSES }, (_, radio) => sdpOf(addressOfRadio(radio)));

export class Radios {
  /** Called with each message from the relay. */
  onMessage: (message: Message) => void = () => {};
  readonly #senders: Socket[] = [];
  readonly #members: Socket[] = [];

  /** Hears the relay by unicast, and on these groups. */
  async open(groups: Group[] = []): Promise<this> {
    for (let index = 0; index < ADDRESSES; index++) {
      this.#senders.push(await this.#bind(addressOfRadio(index)));
      this.#senders[index]?.setMulticastInterface(RELAY_ADDRESS);
    }
    for (const { address } of groups) {
      this.#members.push(await this.#bind(address));
      this.#members.at(-1)?.addMembership(address, RELAY_ADDRESS);
    }
    return this;
  }

  send(radio: number, message: Message | Buffer, to: string, port = MONP_PORT): void {
    this.#senders[radio % ADDRESSES]?.send(Buffer.isBuffer(message) ? message : encode(message, 'standard'), port, to);
  }

  alert(radio: number, { id: groupId, address }: Group): void {
    const originatingUserId = radioId(radio);
    this.send(radio, { type: 'GROUP_EMERGENCY_ALERT', groupId, originatingUserId, organizationName: 'Fire' }, address);
  }

  /** One copy of a message that holds a random position near Interlaken. */
  position(radio: number, messageId: string, { id: groupId, address }: Group): void {
    const location = {
      type: 'LOCATION',
      latitude: 46.6 + Math.random() / 10,
      longitude: 7.8 + Math.random() / 10,
    } as const;
    const heading = { dateAndTime: Math.floor(Date.now() / 1000), conversationId: messageId, messageId, groupId };
    const message = { ...heading, senderId: radioId(radio), numberOfPayloads: 1, payloads: [location] };
    this.send(radio, encodeMcdata({ type: 'SDS_OFF_NETWORK_MESSAGE', ...message }), address);
  }

  cancel(radio: number, { id: groupId, address }: Group): void {
    const user = { originatingUserId: radioId(radio), sendingUserId: radioId(radio) };
    this.send(radio, { type: 'GROUP_EMERGENCY_ALERT_CANCEL', groupId, ...user }, address);
  }

  /** Raises the alerts of `pool` radios one by one, then cancels them, and so on. Each step is an event. */
  toggleAlert(step: number, pool: number, group: Group): void {
    if (Math.floor(step / pool) % 2 === 0) this.alert(step % pool, group);
    else this.cancel(step % pool, group);
  }

  /** Starts a broadcast, or ends the one that the step before started. Each step is an event. */
  toggleBroadcast(step: number, { id: groupId, address }: Group): void {
    const radio = step >> 1;
    const ids = { callId: radio % 65_536, groupId, originatingUserId: radioId(radio % ADDRESSES) };
    const start = { type: 'GROUP_CALL_BROADCAST', callType: 'BROADCAST_GROUP_CALL', sdp: OFFERS[0]!, ...ids } as const;
    this.send(radio, step % 2 === 0 ? start : { type: 'GROUP_CALL_BROADCAST_END', ...ids }, address);
  }

  call(radio: number, callId: number): void {
    const sdp = OFFERS[radio % ADDRESSES]!;
    const request = { commencementMode: 'AUTOMATIC', callType: 'PRIVATE_CALL', sdp } as const;
    this.send(radio, { type: 'PRIVATE_CALL_SETUP_REQUEST', ...idsOf(radio, callId), ...request }, RELAY_ADDRESS);
  }

  signal(radio: number, callId: number, type: 'PRIVATE_CALL_ACCEPT_ACK' | 'PRIVATE_CALL_RELEASE'): void {
    this.send(radio, { type, ...idsOf(radio, callId) }, RELAY_ADDRESS);
  }

  close(): void {
    for (const socket of [...this.#senders, ...this.#members]) socket.close();
  }

  async #bind(address: string): Promise<Socket> {
    const socket = createSocket({ type: 'udp4', reuseAddr: true, recvBufferSize: 2 ** 22 });
    socket.on('message', (bytes, from) => {
      if (from.address !== RELAY_ADDRESS) return;
      const decoded = decode(bytes, 'standard');
      if (decoded.ok) this.onMessage(decoded.message);
    });
    await once(socket.bind(MONP_PORT, address), 'listening');
    return socket;
  }
}

/** The periodic announcement of a basic call. */
export function announcement(
  { id: groupId, address }: Group,
  callId = 1,
  refreshInterval = 10_000,
): GroupCallAnnouncement {
  const [originatingUserId, startedAt] = [radioId(0), Math.floor(Date.now() / 1000)];
  return {
    type: 'GROUP_CALL_ANNOUNCEMENT',
    callId,
    callType: 'BASIC_GROUP_CALL',
    refreshInterval,
    callStartTime: startedAt,
    lastCallTypeChangeTime: startedAt,
    groupId,
    sdp: sdpOf(address),
    originatingUserId,
    lastUserToChangeCallType: originatingUserId,
  };
}

function addressOfRadio(radio: number): string {
  return `127.0.1.${(radio % ADDRESSES) + 1}`;
}

function idsOf(radio: number, callId: number): PrivateCallIds {
  return { callId, callerId: radioId(radio), calleeId: RELAY_USER };
}

function sdpOf(connection: string): string {
  return buildSdp({
    origin: addressOfRadio(0),
    connection,
    audioPort: AUDIO_PORT,
    floorPort: FLOOR_PORT,
    sessionId: 1,
  });
}
