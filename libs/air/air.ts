import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import type { Logger } from '../logging/logger.js';
import { MONP_TTL } from '../monp/transport.js';
import { AirError, type Family, familyOf, findLocalAddress, type LocalAddress, withoutZone } from './addresses.js';

/** Linux grants at most net.core.rmem_max. */
const RECEIVE_BUFFER_BYTES = 4 * 1024 * 1024;
const MAX_EARLY_DATAGRAMS = 1000;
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
  log: Logger;
}

/** The unicast sockets of one IP family. */
interface Senders {
  local: LocalAddress;
  main: Socket;
  /** Priority 1 first. */
  byPriority: Socket[];
  ports: Set<number>;
}

/**
 * One client's UDP sockets on the radios' network (TS 24.379 clause 10.2.1.1.1).
 *
 * Node does not say where a datagram was sent, and Linux allows a socket 20 memberships, so each multicast address has
 * a socket of its own. One unicast socket for each IP family does the sending.
 *
 * Node cannot set a DSCP either. With `priorityPorts` the source port tells the lower layer a datagram's priority.
 */
export class Air {
  readonly #options: AirOptions;
  readonly #sockets: Socket[] = [];
  readonly #senders = new Map<Family, Senders>();
  readonly #sending = new Set<Promise<void>>();
  #listener: ((datagram: Datagram) => void) | undefined;
  /** What arrived between `open` and `listen`. */
  #early: Datagram[] | undefined = [];
  #sendFailed = false;

  constructor(options: AirOptions) {
    this.#options = options;
  }

  /** Whether the sockets are open and listened to, and the last send to a group left the host. */
  get isUp(): boolean {
    return this.#listener !== undefined && !this.#sendFailed;
  }

  async open(): Promise<void> {
    const groups = [...new Set(this.#options.groupAddresses)];
    try {
      for (const family of new Set(groups.map(familyOf))) {
        const local = findLocalAddress(this.#options.address, family);
        await this.#openSenders(local);
        for (const group of groups) if (familyOf(group) === family) await this.#join(group, local);
      }
    } catch (error) {
      await this.close();
      if (error instanceof AirError || !(error instanceof Error)) throw error;
      throw new AirError(`cannot listen to the radios on ${this.#options.address}: ${error.message}`, { cause: error });
    }
  }

  /** Hands over every datagram since `open`. Undefined stops that, while sending goes on. */
  listen(listener: ((datagram: Datagram) => void) | undefined): void {
    const early = this.#early ?? [];
    this.#early = undefined;
    this.#listener = listener;
    for (const datagram of early) listener?.(datagram);
  }

  /** Resolves once the datagram has left or failed. UDP promises nothing, so a failure is only logged. */
  send(bytes: Buffer, destination: string, packetPriority?: number): Promise<void> {
    const senders = this.#senders.get(familyOf(destination));
    if (!senders) return Promise.resolve();
    const socket = (packetPriority && senders.byPriority[packetPriority - 1]) || senders.main;
    const sent: Promise<void> = new Promise<void>((resolve) => {
      socket.send(bytes, this.#options.port, scoped(destination, senders.local), (error) => {
        this.#onSent(destination, error);
        resolve();
      });
    }).finally(() => this.#sending.delete(sent));
    this.#sending.add(sent);
    return sent;
  }

  async close(): Promise<void> {
    this.#listener = undefined;
    this.#senders.clear();
    // Node sends on a later tick, and silently drops what a closed socket still held.
    await Promise.allSettled(this.#sending);
    await Promise.all(this.#sockets.splice(0).map((socket) => once(socket.close(), 'close')));
  }

  /** One radio that cannot be reached says nothing of the others, so only a send to a group bears on `isUp`. */
  #onSent(destination: string, error: Error | null): void {
    const { groupAddresses, log } = this.#options;
    const toGroup = groupAddresses.includes(destination);
    if (error && !this.#sendFailed)
      log[toGroup ? 'error' : 'debug']({ destination, cause: error.message }, 'Cannot transmit');
    if (toGroup) this.#sendFailed = Boolean(error);
  }

  async #openSenders(local: LocalAddress): Promise<void> {
    const { port, ownPort = port, priorityPorts } = this.#options;
    const main = await this.#openSender(local, ownPort);
    const byPriority: Socket[] = [];
    for (let index = 0; priorityPorts !== undefined && index < PRIORITY_PORT_COUNT; index++) {
      byPriority.push(await this.#openSender(local, priorityPorts + index));
    }
    const ports = new Set([main, ...byPriority].map((socket) => socket.address().port));
    this.#senders.set(local.family, { local, main, byPriority, ports });
  }

  async #openSender(local: LocalAddress, port: number): Promise<Socket> {
    const socket = await this.#bind(local, port);
    socket.setTTL(MONP_TTL);
    socket.setMulticastTTL(MONP_TTL);
    socket.setMulticastInterface(multicastInterface(local));
    return socket;
  }

  async #join(groupAddress: string, local: LocalAddress): Promise<void> {
    const socket = await this.#bind(local, this.#options.port, groupAddress);
    socket.addMembership(groupAddress, multicastInterface(local));
  }

  async #bind(local: LocalAddress, port: number, groupAddress?: string): Promise<Socket> {
    const { log } = this.#options;
    const type = local.family === 'ipv4' ? 'udp4' : 'udp6';
    const socket = createSocket({ type, reuseAddr: true });
    this.#sockets.push(socket);
    socket.on('message', (bytes, from) => {
      const source = withoutZone(from.address);
      // Multicast loopback stays on for the other processes of this host, so our own datagrams come back.
      if (source === local.address && this.#senders.get(local.family)?.ports.has(from.port)) return;
      const datagram = { bytes, source, groupAddress };
      if (this.#early && this.#early.length < MAX_EARLY_DATAGRAMS) this.#early.push(datagram);
      this.#listener?.(datagram);
    });
    await once(socket.bind(port, scoped(groupAddress ?? local.address, local)), 'listening');
    socket.on('error', (error) => log.error({ groupAddress, cause: error.message }, 'Cannot receive'));
    socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
    return socket;
  }
}

/** A link-local IPv6 address means nothing without its interface. Other addresses ignore the zone. */
function scoped(address: string, { family, interfaceName }: LocalAddress): string {
  return family === 'ipv6' ? `${address}%${interfaceName}` : address;
}

function multicastInterface(local: LocalAddress): string {
  return local.family === 'ipv6' ? scoped('::', local) : local.address;
}
