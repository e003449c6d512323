import type { Datagram } from '../../../libs/air/air.js';
import { salvageMcdata, typeOfMcdata } from '../../../libs/mcdata/codec.js';
import type { Profile } from '../../../libs/monp/messages.js';
import { type Fragment, salvage } from '../../../libs/monp/salvage.js';

/** What can be read of a datagram that was refused. A protected MCData alert hides its user, so its address stands in. */
export function fragmentOf({ bytes, source }: Datagram, profile: Profile): Fragment | undefined {
  const outer = salvage(bytes, profile);
  if (outer?.type !== 'MCDATA_MESSAGE_CARRIER') return outer;
  const type = typeOfMcdata(bytes[1] ?? 0);
  if (type !== 'GROUP_EMERGENCY_ALERT') return undefined;
  return salvageMcdata(bytes.subarray(1)) ?? { type, originatingUserId: source };
}
