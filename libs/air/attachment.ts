import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from '../logging/logger.js';
import { MONP_TTL } from '../monp/transport.js';
import { type Family, findLocalAddress, type LocalAddress, scoped, withoutZone } from './addresses.js';

/** Linux grants at most net.core.rmem_max. */
const RECEIVE_BUFFER_BYTES = 4 * 1024 * 1024;
/** ProSe per-packet priorities run from 1 to this (TS 23.303 clause 5.4.6). */
export const PRIORITY_PORT_COUNT = 8;

export interface Datagram {
  bytes: Buffer;
  /** The sender's IP address. */
  source: string;
  /** The multicast address that it was sent to; absent for unicast. */
  groupAddress?: string;
}

export interface AirOptions {
  /** An IP address of this host, or an interface name. */
  address: string;
  port: number;
  /** The port to send from and to take unicast on, if not `port`. 0 picks a free one. */
  ownPort?: number;
  /** The first of eight source ports, one for each ProSe per-packet priority from 1 to 8. */
  priorityPorts?: number;
  groupAddresses: string[];
  receiveBufferBytes?: number;
  log: Logger;
}

/**
 * The sockets of one IP family.
 *
 * Node does not say where a datagram was sent, and Linux allows a socket 20 memberships, so each multicast address has
 * a socket of its own. One unicast socket does the sending.
 *
 * Node cannot set a DSCP either. With `priorityPorts` the source port tells the lower layer a datagram's priority.
 */
export class Attachment {
  readonly #family: Family;
  readonly #options: AirOptions;
  readonly #onDatagram: (datagram: Datagram) => void;
  readonly #sending = new Set<Promise<unknown>>();
  #local: LocalAddress | undefined;
  /** In the order of `groupAddresses`. */
  #members: Socket[] = [];
  /** The main one, and then one for each priority. */
  #senders: Socket[] = [];
  #ownPorts = new Set<number>();
  #bufferChecked = false;

  /** `options.groupAddresses` are distinct, and all of this family. */
  constructor(family: Family, options: AirOptions, onDatagram: (datagram: Datagram) => void) {
    this.#family = family;
    this.#options = options;
    this.#onDatagram = onDatagram;
  }

  /** Where it is attached, or was last. */
  get local(): LocalAddress | undefined {
    return this.#local;
  }

  /**
   * Brings the sockets into line with the interface as it is now, or closes them and fails. Answers whether it joined
   * the groups afresh. Calls must not overlap.
   */
  async refresh(speaks: boolean): Promise<boolean> {
    try {
      const local = findLocalAddress(this.#options.address, this.#family);
      if (this.#members.length > 0 && (!isDeepStrictEqual(local, this.#local) || this.#wasRecreated(local))) {
        this.#options.log.warn({ address: local.address }, "The radios' interface has changed; joining again");
        await this.close();
      }
      this.#local = local;
      if (!speaks) await this.#closeSenders();
      else if (this.#senders.length === 0) await this.#openSenders(local);
      if (this.#members.length > 0) return false;
      await this.#join(local);
      return true;
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  /** Resolves with the error, or with null once the datagram has left. Undefined if there is no socket to send from. */
  send(bytes: Buffer, destination: string, packetPriority = 0): Promise<Error | null> | undefined {
    const socket = this.#senders[packetPriority] ?? this.#senders[0];
    const local = this.#local;
    if (!socket || !local) return undefined;
    const sent: Promise<Error | null> = new Promise<Error | null>((resolve) => {
      socket.send(bytes, this.#options.port, scoped(destination, local), resolve);
    }).finally(() => this.#sending.delete(sent));
    this.#sending.add(sent);
    return sent;
  }

  /** Undefined without `priorityPorts`. */
  socketFor(packetPriority: number): Socket | undefined {
    return this.#senders[packetPriority];
  }

  async close(): Promise<void> {
    await this.#closeSenders();
    await closeAll(this.#members.splice(0));
  }

  /**
   * A re-created interface looks the same to Node, but its memberships are gone. Joining again shows it: the kernel
   * refuses a second join on the same interface.
   */
  #wasRecreated(local: LocalAddress): boolean {
    try {
      this.#members[0]?.addMembership(this.#options.groupAddresses[0] ?? '', multicastInterface(local));
      return true;
    } catch {
      return false;
    }
  }

  async #join(local: LocalAddress): Promise<void> {
    for (const groupAddress of this.#options.groupAddresses) {
      const socket = await this.#bind(local, this.#options.port, groupAddress);
      this.#members.push(socket);
      socket.addMembership(groupAddress, multicastInterface(local));
    }
  }

  async #openSenders(local: LocalAddress): Promise<void> {
    const { port, ownPort = port, priorityPorts } = this.#options;
    const byPriority = priorityPorts ? Array.from({ length: PRIORITY_PORT_COUNT }, (_, n) => priorityPorts + n) : [];
    this.#ownPorts = new Set();
    for (const from of [ownPort, ...byPriority]) {
      const socket = await this.#bind(local, from);
      this.#senders.push(socket);
      this.#ownPorts.add(socket.address().port);
      socket.setTTL(MONP_TTL);
      socket.setMulticastTTL(MONP_TTL);
      socket.setMulticastInterface(multicastInterface(local));
    }
  }

  async #closeSenders(): Promise<void> {
    const senders = this.#senders.splice(0);
    // Node sends on a later tick, and silently drops what a closed socket still held.
    await Promise.allSettled(this.#sending);
    await closeAll(senders);
  }

  async #bind(local: LocalAddress, port: number, groupAddress?: string): Promise<Socket> {
    const socket = createSocket({ type: local.family === 'ipv4' ? 'udp4' : 'udp6', reuseAddr: true });
    socket.on('message', (bytes, from) => {
      const source = withoutZone(from.address);
      // Multicast loopback stays on for the other processes of this host, so our own datagrams come back.
      const isOwn = source === local.address && this.#senders.length > 0 && this.#ownPorts.has(from.port);
      if (!isOwn) this.#onDatagram({ bytes, source, groupAddress });
    });
    try {
      await once(socket.bind(port, scoped(groupAddress ?? local.address, local)), 'listening');
      this.#enlargeBuffer(socket);
    } catch (error) {
      socket.close();
      throw error;
    }
    return socket.on('error', ({ message: cause }) =>
      this.#options.log.error({ groupAddress, cause }, 'Cannot receive'),
    );
  }

  #enlargeBuffer(socket: Socket): void {
    const { receiveBufferBytes: asked = RECEIVE_BUFFER_BYTES, log } = this.#options;
    socket.setRecvBufferSize(asked);
    // Linux reports twice what it granted: socket(7).
    const granted = socket.getRecvBufferSize() / (process.platform === 'linux' ? 2 : 1);
    if (granted < asked && !this.#bufferChecked) {
      log.warn({ asked, granted }, 'The receive buffer is small, so a burst may be lost; raise net.core.rmem_max');
    }
    this.#bufferChecked = true;
  }
}

async function closeAll(sockets: Socket[]): Promise<void> {
  await Promise.all(sockets.map((socket) => once(socket.close(), 'close')));
}

export function multicastInterface(local: LocalAddress): string {
  return local.family === 'ipv6' ? scoped('::', local) : local.address;
}
