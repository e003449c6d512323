/** Has gRPC take a channel's addresses from a `Host`, in place of its own look-ups. */
import { type ChannelOptions, experimental, Metadata, status } from '@grpc/grpc-js';
import type { HostLookup } from './host-lookup.js';

const SCHEME = 'monp-host';
const OPTION = 'monp.first_hop';

/** Where a channel's TCP connection goes: to the dispatcher, or to a proxy. */
export interface FirstHop {
  host: HostLookup;
  port: number;
}

class HostResolver implements experimental.Resolver {
  readonly #hop: FirstHop;
  readonly #listener: experimental.ResolverListener;
  #isAsked = false;

  constructor(_target: experimental.GrpcUri, listener: experimental.ResolverListener, options: ChannelOptions) {
    this.#hop = options[OPTION];
    this.#listener = listener;
  }

  static getDefaultAuthority({ path }: experimental.GrpcUri): string {
    return path;
  }

  /** gRPC asks again at once after each failure, without end. A channel serves one try, so it has one answer. */
  updateResolution(): void {
    if (this.#isAsked) return;
    const { host, port } = this.#hop;
    this.#isAsked = true;
    host.addresses().then(
      (addresses) => this.#tell({ ok: true, value: addresses.map((each) => ({ addresses: [{ host: each, port }] })) }),
      ({ message: details }: Error) =>
        this.#tell({ ok: false, error: { code: status.UNAVAILABLE, details, metadata: new Metadata() } }),
    );
  }

  destroy(): void {
    this.#isAsked = false;
  }

  #tell(endpoints: Parameters<experimental.ResolverListener>[0]): void {
    if (this.#isAsked) this.#listener(endpoints, {}, null, '');
  }
}

experimental.registerResolver(SCHEME, HostResolver);

/** The target and options of a channel to `address`, by way of `hop`. */
export function channelVia(hop: FirstHop, address: string): { target: string; options: ChannelOptions } {
  return { target: `${SCHEME}:${address}`, options: { [OPTION]: hop, 'grpc.enable_http_proxy': 0 } };
}
