import type { Refusal } from '../../../libs/api/monp/gateway/v1/commands.js';
import { refusal } from '../../../libs/site/refusal.js';
import type { RadioDirectory } from './directory.js';

/** Where a command for one radio goes, or why it cannot. */
export function reachableAddressOf(userId: string, directory: RadioDirectory): string | Refusal {
  const address = directory.addressOf(userId);
  if (address === undefined) {
    return refusal('UNKNOWN_RADIO', 'this relay has not heard that radio, and has no address for it under `radios`');
  }
  if (!directory.isOnSubnet(address)) {
    return refusal(
      'FORBIDDEN',
      `that radio was heard from ${address}, outside the radios' subnet; see \`radioSubnets\``,
    );
  }
  return address;
}
