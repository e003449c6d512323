/** Hearing through sockets that have joined multicast addresses. */
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { familyOf, findLocalAddress, scoped, withoutZone } from '../../../libs/air/addresses.js';
import { multicastInterface } from '../../../libs/air/attachment.js';
import type { Heard } from './heard.js';

const MAX_SOCKETS = 512;

/** Each socket is bound to a group's address, so it gets a copy of that group's datagrams and nobody's unicast. */
export class GroupSockets {
  readonly #sockets = new Map<string, Socket>();
  readonly #interface: string;
  readonly #onHeard: (heard: Heard) => void;

  /** `wanted` is an interface name, or an address of this host. */
  constructor(wanted: string, onHeard: (heard: Heard) => void) {
    this.#interface = wanted;
    this.#onHeard = onHeard;
  }

  async join(destination: string, destinationPort: number): Promise<void> {
    const key = `${destination} ${destinationPort}`;
    if (this.#sockets.has(key)) return;
    if (this.#sockets.size >= MAX_SOCKETS) throw new Error(`the limit of ${MAX_SOCKETS} sockets is reached`);
    const local = findLocalAddress(this.#interface, familyOf(destination));
    const socket = createSocket({ type: local.family === 'ipv4' ? 'udp4' : 'udp6', reuseAddr: true });
    this.#sockets.set(key, socket);
    socket.on('message', (payload, { address, port: sourcePort, size: length }) => {
      const source = withoutZone(address);
      this.#onHeard({ at: Date.now(), source, sourcePort, destination, destinationPort, payload, length });
    });
    await once(socket.bind(destinationPort, scoped(destination, local)), 'listening');
    socket.addMembership(destination, multicastInterface(local));
  }

  close(): void {
    for (const socket of this.#sockets.values()) socket.close();
    this.#sockets.clear();
  }
}
