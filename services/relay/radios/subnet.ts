import { familyOf, findLocalAddress, isMulticast, withinSubnets } from '../../../libs/air/addresses.js';
import type { RelayConfig } from '../config.js';

const LINK_LOCAL = ['169.254.0.0/16', 'fe80::/10'];

/**
 * Makes the test of where a relay may send by unicast. Source addresses and SDP bodies can be forged, so without it
 * anyone in radio range could aim the relay at any host that it can reach.
 */
export function radiosSubnet({ address, groups, radios, radioSubnets }: RelayConfig): (address: string) => boolean {
  const families = new Set(groups.map((group) => familyOf(group.address)));
  const onLink = [...families].flatMap((family) => findLocalAddress(address, family).subnets);
  const isWithin = withinSubnets([...onLink, ...LINK_LOCAL, ...radioSubnets]);
  const configured = new Set(radios.map((radio) => radio.address));
  return (to) => families.has(familyOf(to)) && !isMulticast(to) && (configured.has(to) || isWithin(to));
}
