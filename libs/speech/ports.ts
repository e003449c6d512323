/** The UDP sockets that the media sessions of one client share. */
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import {
  type Family,
  familyOf,
  isMulticast,
  type LocalAddress,
  type LocalOf,
  scoped,
  withoutZone,
} from '../air/addresses.js';
import { MONP_TTL } from '../monp/transport.js';

/** Node has no event for a change of interface. */
const WATCH_MS = 1000;
const MAX_SOCKETS = 2048;

/** One stream of a call. */
export interface MediaEndpoint {
  /** A group's multicast address, or a peer's own. */
  address: string;
  port: number;
  /** Where a peer sends to. A group sends to `port`. */
  ownPort: number;
}

export interface Subscriber {
  /** Several calls can be on one port. If any of them claims a datagram, the others do not get it. */
  claims(bytes: Buffer): boolean;
  hear(bytes: Buffer, source: string): void;
  /** Offered what comes to this host's port from an address that no call has. */
  hearStranger(bytes: Buffer, source: string): void;
  /** Told what is wrong when a socket fails, and undefined when it works again. */
  troubled(cause: string | undefined): void;
}

/** The host's sockets that tell the lower layer a datagram's ProSe per-packet priority, by their port. */
export interface PrioritySockets {
  socketFor(family: Family, packetPriority: number): Socket | undefined;
  isPriorityPort(port: number): boolean;
}

export interface Channel {
  /** Resolves once the sockets are open, or have failed. Failed ones are tried again. */
  ready: Promise<unknown>;
  readonly isOpen: boolean;
  send(bytes: Buffer, packetPriority: number): void;
  /** What has been sent still leaves. */
  close(): void;
}

interface Member {
  endpoint: MediaEndpoint;
  subscriber: Subscriber;
  bindings: Binding[];
  sendFailure?: string;
  /** What the subscriber was last told. */
  told?: string;
}

/** One socket: on a group's address, or else on this host's. */
interface Binding {
  family: Family;
  groupAddress?: string;
  port: number;
  members: Set<Member>;
  open?: { socket: Socket; local: LocalAddress; port: number };
  cause?: string;
  /** Opening, checking and closing happen one after another. */
  queue: Promise<void>;
  sending: Set<Promise<void>>;
}

/**
 * A group's stream has a socket bound to its address, as MONP has, and is sent from a free port by which this client
 * knows its own packets. Private calls share this host's speech and floor ports, and are told apart by peer address.
 */
export class MediaPorts {
  /** While false, nothing is sent or heard. */
  inRange = true;
  readonly #localOf: LocalOf;
  readonly #byPriority: PrioritySockets | undefined;
  readonly #bindings = new Map<string, Binding>();
  #watch: NodeJS.Timeout | undefined;
  #mending: NodeJS.Immediate | undefined;

  constructor(localOf: LocalOf, byPriority?: PrioritySockets) {
    this.#localOf = localOf;
    this.#byPriority = byPriority;
  }

  join(endpoint: MediaEndpoint, subscriber: Subscriber): Channel {
    const member: Member = { endpoint, subscriber, bindings: [] };
    const family = familyOf(endpoint.address);
    const toGroup = isMulticast(endpoint.address);
    const sender = this.#enrol(member, family, toGroup ? 0 : endpoint.ownPort);
    if (toGroup) this.#enrol(member, family, endpoint.port, endpoint.address);
    const { bindings } = member;
    this.#watch ??= setInterval(() => this.#check(), WATCH_MS).unref();
    return {
      ready: Promise.all(bindings.map(({ queue }) => queue)).then(() => sender.members.has(member) && tell(member)),
      get isOpen(): boolean {
        return bindings.every((binding) => binding.open);
      },
      send: (bytes, packetPriority) => this.#send(sender, member, bytes, packetPriority),
      close: () => {
        for (const binding of bindings) if (binding.members.delete(member)) this.#refresh(binding);
      },
    };
  }

  async close(): Promise<void> {
    for (const binding of this.#bindings.values()) {
      binding.members.clear();
      this.#refresh(binding);
    }
    await Promise.all([...this.#bindings.values()].map(({ queue }) => queue));
  }

  #enrol(member: Member, family: Family, port: number, groupAddress?: string): Binding {
    const key = keyOf({ family, port, groupAddress });
    const fresh: Binding = {
      family,
      port,
      groupAddress,
      members: new Set(),
      queue: Promise.resolve(),
      sending: new Set(),
    };
    const binding = this.#bindings.get(key) ?? fresh;
    this.#bindings.set(key, binding);
    binding.members.add(member);
    member.bindings.push(binding);
    this.#refresh(binding);
    return binding;
  }

  /** An interface takes all its memberships with it, so the oldest of each family speaks for those that are open. */
  #check(): void {
    const probed = new Set<Family>();
    for (const binding of this.#bindings.values()) {
      const isMember = binding.groupAddress !== undefined && binding.open && !binding.cause;
      if (!isMember || !probed.has(binding.family)) this.#refresh(binding);
      if (isMember) probed.add(binding.family);
    }
  }

  /** Brings a socket into line with its members and with the interface as it is now. */
  #refresh(binding: Binding): void {
    binding.queue = binding.queue.then(async () => {
      const local = this.#localOf(binding.family);
      const { open: before, cause: causeBefore } = binding;
      const was = before?.local;
      const moved = was?.address !== local?.address || was?.interfaceName !== local?.interfaceName;
      if (moved || binding.members.size === 0) await Promise.all(binding.sending);
      if (moved || binding.members.size === 0) shut(binding);
      if (binding.members.size === 0) return this.#forget(binding);
      let isNewlyJoined = true;
      try {
        binding.open ??= await this.#bind(binding, local);
        isNewlyJoined = attach(binding.open, binding.groupAddress);
        binding.cause = undefined;
      } catch (error) {
        shut(binding);
        binding.cause = `cannot open UDP port ${binding.port}: ${(error as Error).message}`;
      }
      if (binding.cause !== causeBefore) binding.members.forEach(tell);
      if (before && binding.groupAddress && isNewlyJoined) this.#refreshAllSoon();
    });
  }

  /** What has happened to one socket's membership has happened to all. */
  #refreshAllSoon(): void {
    this.#mending ??= setImmediate(() => {
      for (const binding of this.#bindings.values()) this.#refresh(binding);
      void Promise.all([...this.#bindings.values()].map(({ queue }) => queue)).then(() => {
        this.#mending = undefined;
      });
    });
  }

  #forget(binding: Binding): void {
    if (this.#bindings.get(keyOf(binding)) === binding) this.#bindings.delete(keyOf(binding));
    if (this.#bindings.size > 0) return;
    clearInterval(this.#watch);
    this.#watch = undefined;
  }

  async #bind(binding: Binding, local: LocalAddress | undefined): Promise<NonNullable<Binding['open']>> {
    const { family, groupAddress, port } = binding;
    if (!local) throw new Error(`this host has no ${family} address on the radios' network`);
    if (this.#bindings.size > MAX_SOCKETS) throw new Error(`${MAX_SOCKETS} media sockets are open already`);
    // Only a group's port is shared with other processes. On a unicast port they would take each other's speech.
    const socket = createSocket({ type: family === 'ipv4' ? 'udp4' : 'udp6', reuseAddr: groupAddress !== undefined });
    try {
      await once(socket.bind(port, scoped(groupAddress ?? local.address, local)), 'listening');
    } catch (error) {
      socket.close();
      throw error;
    }
    socket.on('message', (bytes, from) => this.#deliver(binding, bytes, withoutZone(from.address), from.port));
    socket.on('error', ({ message }) => {
      binding.cause = `cannot receive on UDP port ${port}: ${message}`;
      binding.members.forEach(tell);
    });
    return { socket, local, port: socket.address().port };
  }

  #deliver({ family, groupAddress, port, members }: Binding, bytes: Buffer, source: string, sourcePort: number): void {
    if (!this.inRange || port === 0) return;
    const own = this.#bindings.get(keyOf({ family, port: groupAddress ? 0 : port }))?.open;
    if (source === own?.local.address && (sourcePort === own.port || this.#byPriority?.isPriorityPort(sourcePort)))
      return;
    const reached = [...members].filter(({ endpoint }) => groupAddress !== undefined || endpoint.address === source);
    if (reached.length === 0) for (const { subscriber } of [...members]) subscriber.hearStranger(bytes, source);
    const claiming = reached.length > 1 ? reached.filter(({ subscriber }) => subscriber.claims(bytes)) : [];
    for (const { subscriber } of claiming.length > 0 ? claiming : reached) subscriber.hear(bytes, source);
  }

  #send({ family, open: via, sending, members }: Binding, member: Member, bytes: Buffer, priority: number): void {
    if (!via || !this.inRange) return;
    const { address, port } = member.endpoint;
    const socket = this.#byPriority?.socketFor(family, priority) ?? via.socket;
    const sent = new Promise<void>((resolve) => {
      socket.send(bytes, port, scoped(address, via.local), (error) => {
        sending.delete(sent);
        resolve();
        member.sendFailure = error ? `cannot send to ${address}: ${error.message}` : undefined;
        if (members.has(member)) tell(member);
      });
    });
    sending.add(sent);
  }
}

function keyOf({ family, groupAddress, port }: Pick<Binding, 'family' | 'groupAddress' | 'port'>): string {
  return `${groupAddress ?? family} ${port}`;
}

function tell(member: Member): void {
  const cause = member.bindings.find((binding) => binding.cause)?.cause ?? member.sendFailure;
  if (cause === member.told) return;
  member.told = cause;
  member.subscriber.troubled(cause);
}

function shut(binding: Binding): void {
  binding.open?.socket.close();
  binding.open = undefined;
}

/** Harmless to repeat, which mends a socket whose interface has been re-created. Answers whether it joined afresh. */
function attach({ socket, local }: NonNullable<Binding['open']>, groupAddress: string | undefined): boolean {
  const via = local.family === 'ipv6' ? scoped('::', local) : local.address;
  if (groupAddress === undefined) {
    socket.setTTL(MONP_TTL);
    socket.setMulticastTTL(MONP_TTL);
    socket.setMulticastInterface(via);
    return false;
  }
  try {
    socket.addMembership(groupAddress, via);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error;
    return false;
  }
}
