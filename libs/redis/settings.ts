/** The `redis` key: a URL, or a map for one server, for Sentinel or for Cluster. */
import { z } from 'zod';

const MAX_NODES = 64;
const EXPECTED_URL = 'expected a URL such as redis://127.0.0.1:6379 or rediss://user:password@host:6379/0';

export interface NodeAddress {
  host: string;
  port: number;
}

export interface RedisUrl extends NodeAddress {
  /** The URL without its user and password. */
  label: string;
  db: number;
  username: string;
  password: string;
  secure: boolean;
}

// No mistake here quotes what was typed: in a malformed value there is no telling which part is a secret.
const node = z
  .string()
  .refine(
    (text) => /^(\[.+\]|[\w.-]+):\d+$/.test(text) && URL.canParse(`redis://${text}`),
    'expected a host and a port, such as redis-0:6379 or "[::1]:6379", got something else',
  );
const nodes = z.array(node).min(1).max(MAX_NODES);
const file = z.string().refine((text) => !text.includes('-----'), 'expected the path of a file, got its content');

const login = z.strictObject({
  username: z.string().optional(),
  password: z.string().optional(),
  passwordFile: file.optional(),
});

const tls = z.strictObject({
  caFile: file.optional(),
  certFile: file.optional(),
  keyFile: file.optional(),
  serverName: z.string().optional(),
});

const map = z.strictObject({
  url: z.string().optional(),
  sentinel: z.strictObject({ nodes, master: z.string(), ...login.shape }).optional(),
  cluster: z.strictObject({ nodes }).optional(),
  ...login.shape,
  tls: z.union([z.boolean(), tls]).optional(),
});

export type Login = z.output<typeof login>;
export type TlsSettings = z.output<typeof tls>;
type RedisMap = z.output<typeof map>;
export type RedisSettings = Omit<RedisMap, 'url'> & { url?: RedisUrl | undefined };

export const redisSettings = z
  .union([z.string(), map], { error: `${EXPECTED_URL}, or keys and values` })
  .transform((typed, context): RedisSettings => {
    const given = typeof typed === 'string' ? { url: typed } : typed;
    const url = given.url === undefined ? undefined : parseUrl(given.url.trim());
    if (url && 'fault' in url) {
      const path = typeof typed === 'string' ? [] : ['url'];
      context.addIssue({ code: 'custom', path, message: `${EXPECTED_URL}, got ${url.fault}` });
      return z.NEVER;
    }
    const settings = { ...given, url };
    for (const [path, message] of mistakesIn(settings)) context.addIssue({ code: 'custom', path, message });
    return settings;
  });

function* mistakesIn(settings: RedisSettings): Generator<[path: string[], message: string]> {
  const { url, sentinel, tls } = settings;
  const topologies = (['url', 'sentinel', 'cluster'] as const).filter((key) => settings[key]);
  if (topologies.length !== 1) {
    yield [[], `expected one of the keys url, sentinel and cluster, got ${topologies.join(' and ') || 'none'}`];
  }
  const twice = 'expected the password in one place, got it in two';
  if ([url?.password, settings.password, settings.passwordFile].filter(Boolean).length > 1) yield [[], twice];
  if (sentinel?.password && sentinel.passwordFile) yield [['sentinel'], twice];
  if (tls === false && url?.secure) yield [['tls'], 'expected true with a rediss:// URL'];
  if (typeof tls === 'object' && !tls.certFile !== !tls.keyFile) {
    yield [['tls'], 'expected certFile and keyFile together, got only one'];
  }
}

export function parseNode(text: string): NodeAddress {
  return addressOf(new URL(`redis://${text}`));
}

function addressOf(url: URL): NodeAddress {
  return { host: url.hostname.replace(/^\[|\]$/g, ''), port: Number(url.port || 6379) };
}

function parseUrl(text: string): RedisUrl | { fault: string } {
  const encode = 'write / ? # % in a password as %2F %3F %23 %25';
  if (!/^rediss?:\/\//i.test(text)) return { fault: 'text that starts with neither redis:// nor rediss://' };
  if (!URL.canParse(text)) return { fault: `a malformed host or port (${encode})` };
  const url = new URL(text);
  if (url.hostname === '') return { fault: 'no host' };
  if (!/^(\/\d{0,5})?$/.test(url.pathname + url.search + url.hash)) {
    return { fault: `something other than a database number after the host (${encode})` };
  }
  try {
    return {
      ...addressOf(url),
      label: `${url.protocol}//${url.host}${url.pathname}`,
      db: Number(url.pathname.slice(1)),
      username: decodeURIComponent(url.username),
      password: decodeURIComponent(url.password),
      secure: url.protocol === 'rediss:',
    };
  } catch {
    return { fault: `a stray % (${encode})` };
  }
}
