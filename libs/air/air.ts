import type { Socket } from 'node:dgram';
import { AirError, type Family, familyOf, type LocalOf } from './addresses.js';
import { type AirOptions, Attachment, type Datagram, PRIORITY_PORT_COUNT } from './attachment.js';

export { type Datagram, PRIORITY_PORT_COUNT } from './attachment.js';

/** Node has no event for a change of interface. */
const WATCH_MS = 500;
const MAX_EARLY_DATAGRAMS = 1000;

/**
 * One client's UDP sockets on the radios' network (TS 24.379 clause 10.2.1.1.1). Once open, they follow the interface
 * as it goes, returns or changes its address.
 */
export class Air {
  readonly #options: AirOptions;
  readonly #attachments = new Map<Family, Attachment>();
  #listener: ((datagram: Datagram) => void) | undefined;
  /** What arrived between `open` and `listen`. */
  #early: Datagram[] | undefined = [];
  #speaks = true;
  /** Why some family has no sockets. */
  #problem: AirError | undefined;
  #sendFailed = false;
  #refreshed: Promise<void> = Promise.resolve();
  #watch: NodeJS.Timeout | undefined;

  constructor(options: AirOptions) {
    this.#options = options;
    const groups = [...new Set(options.groupAddresses)];
    for (const family of new Set(groups.map(familyOf))) {
      const groupAddresses = groups.filter((group) => familyOf(group) === family);
      const attachment = new Attachment(family, { ...options, groupAddresses }, (datagram) => this.#hear(datagram));
      this.#attachments.set(family, attachment);
    }
  }

  /** Whether every group is joined. */
  get isAttached(): boolean {
    return this.#watch !== undefined && !this.#problem;
  }

  /** Whether the sockets are open and listened to, and the last send to a group left the host. */
  get isUp(): boolean {
    return this.isAttached && this.#speaks && this.#listener !== undefined && !this.#sendFailed;
  }

  /** The addresses that it has now. */
  get addresses(): string[] {
    return this.isAttached ? [...this.#attachments.values()].flatMap(({ local }) => local?.address ?? []) : [];
  }

  /** This host's place on the radios' network: the present one, or else the last. */
  readonly localOf: LocalOf = (family) => this.#attachments.get(family)?.local;

  /** Fails if the interface cannot be used now, unless it may `wait` for it. */
  async open({ wait = false } = {}): Promise<void> {
    this.#problem = await this.#attach();
    if (this.#problem && !wait) {
      await this.close();
      throw this.#problem;
    }
    if (this.#problem) this.#options.log.warn({ cause: this.#problem.message }, "Waiting for the radios' interface");
    this.#watch = setTimeout(() => void this.#refresh().then(() => this.#watch?.refresh()), WATCH_MS);
  }

  /** One that does not speak has no unicast socket, so it takes nothing from another process on the same address. */
  speak(speaks: boolean): Promise<void> {
    this.#speaks = speaks;
    return this.#refresh();
  }

  /** Hands over every datagram since `open`. Undefined stops that, while sending goes on. */
  listen(listener: ((datagram: Datagram) => void) | undefined): void {
    const early = this.#early ?? [];
    this.#early = undefined;
    this.#listener = listener;
    for (const datagram of early) listener?.(datagram);
  }

  /** Resolves once the datagram has left or failed. UDP promises nothing, so a failure is only logged. */
  async send(bytes: Buffer, destination: string, packetPriority?: number): Promise<void> {
    const error = await this.#attachments.get(familyOf(destination))?.send(bytes, destination, packetPriority);
    if (error === undefined) return;
    // One radio that cannot be reached says nothing of the others, so only a send to a group bears on `isUp`.
    const { groupAddresses, log } = this.#options;
    const toGroup = groupAddresses.includes(destination);
    if (error && !this.#sendFailed)
      log[toGroup ? 'error' : 'debug']({ destination, cause: error.message }, 'Cannot transmit');
    if (toGroup) this.#sendFailed = Boolean(error);
  }

  /** With `priorityPorts`, the socket from which media of that priority are sent too. */
  socketFor(family: Family, packetPriority: number): Socket | undefined {
    return this.#attachments.get(family)?.socketFor(packetPriority);
  }

  isPriorityPort(port: number): boolean {
    const { priorityPorts: first = Number.NaN } = this.#options;
    return port >= first && port < first + PRIORITY_PORT_COUNT;
  }

  async close(): Promise<void> {
    clearTimeout(this.#watch);
    this.#watch = undefined;
    this.#listener = undefined;
    await this.#refreshed;
    await Promise.all([...this.#attachments.values()].map((attachment) => attachment.close()));
  }

  #hear(datagram: Datagram): void {
    if (this.#early && this.#early.length < MAX_EARLY_DATAGRAMS) this.#early.push(datagram);
    this.#listener?.(datagram);
  }

  #refresh(): Promise<void> {
    this.#refreshed = this.#refreshed.then(async () => {
      if (!this.#watch) return;
      const { log } = this.#options;
      const problem = await this.#attach();
      if (problem && !this.#problem) log.error({ cause: problem.message }, "Off air: lost the radios' interface");
      if (!problem && this.#problem) log.info("Joined the groups on the radios' interface");
      this.#problem = problem;
    });
    return this.#refreshed;
  }

  /** Answers with what went wrong. A family that fails leaves the other working. */
  async #attach(): Promise<AirError | undefined> {
    let problem: AirError | undefined;
    for (const attachment of this.#attachments.values()) {
      try {
        if (await attachment.refresh(this.#speaks)) this.#sendFailed = false;
      } catch (cause) {
        const message = `cannot listen to the radios on ${this.#options.address}: ${(cause as Error).message}`;
        problem ??= cause instanceof AirError ? cause : new AirError(message, { cause });
      }
    }
    return problem;
  }
}
