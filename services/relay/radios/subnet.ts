import { familyOf, isMulticast, type LocalOf, withinSubnets } from '../../../libs/air/addresses.js';
import type { RelayConfig } from '../config/schema.js';

const LINK_LOCAL = ['169.254.0.0/16', 'fe80::/10'];

/**
 * Makes the test of where a relay may send by unicast. Source addresses and SDP bodies can be forged, so without it
 * anyone in radio range could aim the relay at any host that it can reach.
 */
export function radiosSubnet(config: RelayConfig, localOf: LocalOf): (address: string) => boolean {
  const families = new Set(config.groups.map((group) => familyOf(group.address)));
  const configured = new Set(config.radios.map((radio) => radio.address));
  const isListed = withinSubnets([...LINK_LOCAL, ...config.radioSubnets]);
  // The interface's prefixes can change, so each set of them has its own test.
  const tests = new WeakMap<string[], (address: string) => boolean>();
  const isOnLink = (to: string): boolean => {
    const subnets = localOf(familyOf(to))?.subnets ?? [];
    const test = tests.get(subnets) ?? withinSubnets(subnets);
    tests.set(subnets, test);
    return test(to);
  };
  return (to) => families.has(familyOf(to)) && !isMulticast(to) && (configured.has(to) || isOnLink(to) || isListed(to));
}
