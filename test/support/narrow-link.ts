/** A TCP proxy on loopback that stands for a narrow, distant uplink. It loses nothing. */
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

const SEGMENT_OCTETS = 1448;
/** IPv4, and TCP with timestamps. */
export const HEADER_OCTETS = 52;
/** A sender is held back only when this much of its data waits, as behind a modem with a very deep buffer. */
const BUFFER_OCTETS = 256 * 1024;

export interface Shape {
  /** Each way, for all connections together. Every segment is charged for its headers. */
  bitsPerSecond: number;
  /** One way. */
  delayMs: number;
}

/** One direction. All connections share its queue, first come first served. */
class Direction {
  /** TCP payload that has arrived at the far end. */
  octets = 0;
  segments = 0;
  readonly #shape: Shape;
  readonly #queue: { at: number; arrive: () => void }[] = [];
  #freeAt = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(shape: Shape) {
    this.#shape = shape;
  }

  /** Calls `arrive` when a segment with so much payload has crossed. */
  send(octets: number, arrive: () => void): void {
    const { bitsPerSecond, delayMs } = this.#shape;
    this.#freeAt = Math.max(this.#freeAt, performance.now()) + ((octets + HEADER_OCTETS) * 8000) / bitsPerSecond;
    this.#queue.push({ at: this.#freeAt + delayMs, arrive });
    if (!this.#timer) this.#deliver();
  }

  carry(from: Socket, to: Socket): void {
    let waiting = 0;
    from.on('data', (data: Buffer) => {
      waiting += data.length;
      if (waiting >= BUFFER_OCTETS) from.pause();
      for (let start = 0; start < data.length; start += SEGMENT_OCTETS) {
        const segment = data.subarray(start, start + SEGMENT_OCTETS);
        this.send(segment.length, () => {
          this.octets += segment.length;
          this.segments++;
          waiting -= segment.length;
          if (to.writable) to.write(segment);
          if (waiting < BUFFER_OCTETS) from.resume();
        });
      }
    });
    from.on('close', () => this.send(0, () => to.destroySoon()));
  }

  clear(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#queue.length = 0;
    this.#freeAt = 0;
  }

  #deliver(): void {
    while (this.#queue[0] && this.#queue[0].at <= performance.now()) this.#queue.shift()?.arrive();
    const [next] = this.#queue;
    this.#timer = next && setTimeout(() => this.#deliver(), Math.max(0, next.at - performance.now())).unref();
  }
}

export type NarrowLink = Awaited<ReturnType<typeof startNarrowLink>>;

/** Forwards to a port on loopback. The caller must `close` it. `shape` may be changed at any time. */
export async function startNarrowLink(targetPort: number, initial: Shape) {
  const shape = { ...initial };
  const [up, down] = [new Direction(shape), new Direction(shape)];
  const sockets = new Set<Socket>();
  const track = (socket: Socket): Socket => {
    sockets.add(socket);
    // A failed socket closes, which is passed on.
    return socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  };
  let isCut = false;
  const server = createServer({ noDelay: true, pauseOnConnect: true }, (near) => {
    track(near);
    const join = (): void => {
      if (near.destroyed) return;
      const far = track(connect({ host: '127.0.0.1', port: targetPort, noDelay: true }));
      up.carry(near, far);
      down.carry(far, near);
      near.resume();
    };
    if (isCut) near.destroy();
    // TCP's handshake takes a round trip.
    else up.send(0, () => down.send(0, join));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;

  /** Ends every connection, with whatever was on its way, and refuses new ones until `restore`. */
  const cut = (): void => {
    isCut = true;
    for (const socket of sockets) socket.removeAllListeners('close').destroy();
    sockets.clear();
    up.clear();
    down.clear();
  };
  return {
    port,
    address: `127.0.0.1:${port}`,
    shape,
    /** Towards the target, and back. */
    up: up as Readonly<Pick<Direction, 'octets' | 'segments'>>,
    down: down as Readonly<Pick<Direction, 'octets' | 'segments'>>,
    cut,
    restore(): void {
      isCut = false;
    },
    close(): void {
      cut();
      server.close();
    },
  };
}
