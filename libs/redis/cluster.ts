/**
 * All of a service's keys and channels share one hash tag, so it needs one node of a Cluster: the primary of that slot.
 * It gets a plain connection to that node. Unlike ioredis's Cluster client, which is "ready" while any node is and
 * retries by itself, such a connection fails fast, sends nothing twice and tells when messages may have been missed.
 */
import { connect, Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { AbstractConnector, type Redis, type RedisOptions } from 'ioredis';
import { inquire } from './inquiry.js';
import type { NodeAddress } from './settings.js';

/** Finds the primary of one key's slot, for all the connections that use it. */
export class SlotOwner {
  readonly key: string;
  readonly options: RedisOptions;
  readonly #seeds: NodeAddress[];
  readonly #access: RedisOptions;
  readonly #sockets = new Map<Socket, string>();
  /** The slot's primary and replicas when last seen. They are asked too, in case every seed has gone. */
  #shard: NodeAddress[] = [];
  #finding: Promise<NodeAddress> | undefined;

  constructor(key: string, seeds: NodeAddress[], access: RedisOptions) {
    this.key = key;
    this.#seeds = seeds;
    this.#access = access;
    this.options = { ...access, Connector: connectorTo(this) };
  }

  find(): Promise<NodeAddress> {
    this.#finding ??= this.#find().finally(() => {
      this.#finding = undefined;
    });
    return this.#finding;
  }

  dial(primary: NodeAddress): Socket {
    const { tls } = this.#access;
    const socket = typeof tls === 'object' ? connectTls({ ...primary, ...tls }) : connect(primary);
    this.#sockets.set(socket, nameOf(primary));
    return socket.once('close', () => this.#sockets.delete(socket));
  }

  async #find(): Promise<NodeAddress> {
    const nodes = new Map([...this.#seeds, ...this.#shard].map((node) => [nameOf(node), node]));
    const shard = await inquire([...nodes.values()], this.#access, (node) => shardOf(this.key, node));
    const [primary] = shard;
    this.#shard = shard;
    // A connection that only waits would never notice that its node is frozen or demoted.
    for (const [socket, name] of this.#sockets) if (name !== nameOf(primary)) socket.destroy();
    return primary;
  }
}

function nameOf({ host, port }: NodeAddress): string {
  return `${host}:${port}`;
}

async function shardOf(key: string, node: Redis): Promise<[primary: NodeAddress, ...replicas: NodeAddress[]]> {
  const [info, slot, ranges] = await Promise.all([
    node.cluster('INFO'),
    node.cluster('KEYSLOT', key),
    node.cluster('SLOTS'),
  ]);
  if (!info.includes('cluster_state:ok')) throw new Error('the cluster is down');
  const [, , ...members] = ranges.find(([first, last]) => first <= slot && slot <= last) ?? [];
  // A node that does not know its own address gives none.
  const [primary, ...replicas] = members.map(([host, port]) => ({ host: host || String(node.options.host), port }));
  if (!primary) throw new Error(`no node serves slot ${slot}`);
  return [primary, ...replicas];
}

function connectorTo(owner: SlotOwner): new () => AbstractConnector {
  return class extends AbstractConnector {
    constructor() {
      super(0);
    }

    override check({ role }: { role?: string }): boolean {
      return role !== 'slave';
    }

    /** Never rejects, which would end the client for good: a closed socket makes it try again. */
    async connect(): Promise<Socket> {
      this.connecting = true;
      this.firstError = undefined;
      const primary = await owner.find().catch((error: Error) => {
        this.firstError = error;
      });
      this.stream = primary && this.connecting ? owner.dial(primary) : new Socket().destroy();
      return this.stream;
    }
  };
}
