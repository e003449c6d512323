import { BlockList, isIP, isIPv6, SocketAddress } from 'node:net';
import { type NetworkInterfaceInfo, networkInterfaces } from 'node:os';

const MAX_VERDICTS = 4096;

export type Family = 'ipv4' | 'ipv6';

/** One of this host's addresses on the radios' network. */
export interface LocalAddress {
  family: Family;
  /** Canonical, with no zone. */
  address: string;
  interfaceName: string;
  /** The interface's prefixes, in CIDR notation. */
  subnets: string[];
}

/** This host's address in one family, if it has had one. */
export type LocalOf = (family: Family) => LocalAddress | undefined;

export class AirError extends Error {}

export function familyOf(address: string): Family {
  return isIPv6(address) ? 'ipv6' : 'ipv4';
}

/** One spelling for each address, so that addresses can be compared as text. */
export function canonical(address: string): string {
  return isIPv6(address) ? new SocketAddress({ address: withoutZone(address), family: 'ipv6' }).address : address;
}

export function withoutZone(address: string): string {
  const zone = address.indexOf('%');
  return zone < 0 ? address : address.slice(0, zone);
}

export const isMulticast = withinSubnets(['224.0.0.0/4', 'ff00::/8']);

export function isSubnet(text: string): boolean {
  const [, network = '', prefix] = /^([^/%]+)\/(\d{1,3})$/.exec(text) ?? [];
  return isIP(network) !== 0 && Number(prefix) <= (isIPv6(network) ? 128 : 32);
}

/** Makes a test of whether an address lies in any of these subnets, given in CIDR notation. */
export function withinSubnets(subnets: string[]): (address: string) => boolean {
  // One list would match an IPv4 address against IPv6 subnets too.
  const lists = { ipv4: new BlockList(), ipv6: new BlockList() };
  for (const [network = '', prefix] of subnets.map((cidr) => cidr.split('/'))) {
    lists[familyOf(network)].addSubnet(network, Number(prefix), familyOf(network));
  }
  // Node makes a native object for each address that it checks, and the same few come again and again.
  const verdicts = new Map<string, boolean>();
  return (address) => {
    const family = familyOf(address);
    const verdict = verdicts.get(address) ?? (isIP(address) !== 0 && lists[family].check(address, family));
    if (verdicts.size >= MAX_VERDICTS) verdicts.clear();
    verdicts.set(address, verdict);
    return verdict;
  };
}

/** `wanted` is an IP address of this host or an interface name. Either way it picks the interface for both families. */
export function findLocalAddress(wanted: string, family: Family): LocalAddress {
  const interfaces = Object.entries(networkInterfaces()).map(([name, addresses = []]) => ({ name, addresses }));
  const zone = wanted.split('%')[1];
  const found = interfaces.find(({ name, addresses }) =>
    isIP(wanted) ? (zone ?? name) === name && addresses.some((own) => holds(own, canonical(wanted))) : name === wanted,
  );
  if (!found) {
    const choices = interfaces.map(
      ({ name, addresses }) => `${name} (${addresses.map((own) => own.address).join(', ')})`,
    );
    throw new AirError(
      `${wanted} is not an address or a running interface of this host, which has ${choices.join(', ')}`,
    );
  }
  const candidates = found.addresses.filter((own) => own.family.toLowerCase() === family);
  const link = { family, interfaceName: found.name, subnets: candidates.flatMap(({ cidr }) => cidr ?? []) };
  if (isIP(wanted) && familyOf(wanted) === family) return { ...link, address: canonical(wanted) };

  const chosen = candidates.find((own) => !own.scopeid) ?? candidates[0];
  if (!chosen) throw new AirError(`${found.name} has no ${family} address, which a group of that family needs`);
  return { ...link, address: chosen.address };
}

/** A loopback interface answers to its whole subnet. */
function holds(own: NetworkInterfaceInfo, address: string): boolean {
  return own.address === address || (own.internal && own.cidr !== null && withinSubnets([own.cidr])(address));
}

/** A link-local IPv6 address means nothing without its interface. Other addresses ignore the zone. */
export function scoped(address: string, { family, interfaceName }: LocalAddress): string {
  return family === 'ipv6' ? `${address}%${interfaceName}` : address;
}
