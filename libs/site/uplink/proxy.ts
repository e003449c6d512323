/** Which HTTP proxy, if any, stands between the relay and the dispatcher. */
import { BlockList, isIPv4 } from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import { formatHostPort, type HostPort, isLoopback } from '../../config/values.js';

/** As gRPC reads them: the first that is set counts. */
const PROXY_VARIABLES = ['grpc_proxy', 'https_proxy', 'http_proxy'];
const EXEMPTION_VARIABLES = ['no_grpc_proxy', 'no_proxy'];

export interface HttpProxy extends HostPort {
  /** The URL without its user and password. */
  label: string;
  credentials: string | undefined;
}

export type ProxySetting = HttpProxy | 'environment' | 'none';

export interface ChosenProxy extends HttpProxy {
  /** The key or variable that names it. */
  source: string;
}

export function parseProxy(text: string): HttpProxy | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'http:') return undefined;
  const address = { host: url.hostname.replace(/^\[|\]$/g, ''), port: Number(url.port || 80) };
  const credentials = url.username ? percentDecode(`${url.username}:${url.password}`) : undefined;
  return { ...address, label: `http://${formatHostPort(address)}`, credentials };
}

export function proxyFor(host: string, setting: ProxySetting, env = process.env): ChosenProxy | undefined {
  if (setting === 'none' || isLoopback(host)) return undefined;
  if (setting !== 'environment') return { ...setting, source: 'uplink.proxy' };
  const source = PROXY_VARIABLES.find((name) => env[name]);
  const exemptions = EXEMPTION_VARIABLES.map((name) => env[name]).find(Boolean);
  if (!source || exemptions?.split(',').some((exemption) => covers(exemption, host))) return undefined;
  const proxy = parseProxy(env[source] ?? '');
  return proxy && { ...proxy, source };
}

export function describeProxy({ label, source }: ChosenProxy): string {
  return `the proxy ${label} from ${source}`;
}

/** An exemption is an IPv4 subnet, or the end of a name or an address. */
function covers(exemption: string, host: string): boolean {
  const [, network = '', length] = /^(.+)\/(\d|[12]\d|3[012])$/.exec(exemption) ?? [];
  if (!isIPv4(network) || !isIPv4(host)) return host.endsWith(exemption);
  const subnet = new BlockList();
  subnet.addSubnet(network, Number(length));
  return subnet.check(host);
}
