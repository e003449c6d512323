import { type Carried, unwrap } from '../../../libs/calls/carrier.js';
import { peerIdOf } from '../../../libs/calls/routing.js';
import { decodeMcdata, describeMcdataError, salvageSds } from '../../../libs/mcdata/codec.js';
import type { ShortData } from '../../../libs/mcdata/messages.js';
import { decode, describeDecodeError } from '../../../libs/monp/decode.js';
import type { CallControlMessage, McDataCarrier, Message, Profile } from '../../../libs/monp/messages.js';
import { dialectOfRadio } from '../config/derived.js';
import type { Dialect, RelayConfig } from '../config/schema.js';
import { meaningOf } from '../messages/statuses.js';

/** Why a datagram that may have been meant for this relay reaches no machine. */
export interface Trouble {
  /** For the metrics. */
  reason: string;
  problem: string;
  readableAs?: Profile;
  /** It holds a status that would have raised an alarm. */
  isUrgent?: boolean;
  /** As much as could be read. */
  messageType?: string;
  message?: CallControlMessage;
}

export interface Heard extends Carried {
  profile: Profile;
}

type Meaning =
  | ({ is: 'message' } & Heard)
  | { is: 'shortData'; message: ShortData }
  /** Not meant for this relay, and of no concern to it unless it calls for help. */
  | ({ is: 'foreign' } & Trouble)
  | ({ is: 'trouble' } & Trouble);

/** `mcdata` is the content of an MCData carrier, whatever could be made of it. */
export type Reading = Meaning & { mcdata?: Buffer };

const UNKNOWN_GROUP = { reason: 'unknown-group', problem: 'the relay does not serve its group' };
const OTHER_USER = { reason: 'other-user', problem: "its callee is not the relay's userId" };

const OTHER_PROFILE = { standard: 'rel13-draft', 'rel13-draft': 'standard' } as const;

/** Nothing in a datagram names its profile, so the group or radio that it turns out to name decides what it means. */
export class Reader {
  readonly #config: RelayConfig;
  readonly #groups: Map<string, Dialect>;
  readonly #dialectOfRadio: (userId: string) => Dialect;
  readonly #usualProfile: Profile;

  constructor(config: RelayConfig, dialectOf: (userId: string) => Dialect) {
    this.#config = config;
    this.#groups = new Map(config.groups.map((group) => [group.id, group]));
    this.#dialectOfRadio = dialectOf;
    this.#usualProfile = dialectOfRadio(config).profile;
  }

  /** `addressed` is the profile of the multicast address, and absent for unicast. */
  read(bytes: Buffer, addressed: Profile | undefined): Reading {
    const profile = addressed ?? this.#usualProfile;
    const first = this.#readAs(bytes, profile, addressed);
    if (first.is === 'message' || first.is === 'shortData') return first;
    // Even a datagram that parses may be something else: to `standard`, a draft PRIORITY ENDED is an MCData carrier.
    const second = this.#readAs(bytes, OTHER_PROFILE[profile], addressed);
    if (second.is === 'message') return second;
    const forThisRelay = [first, second].find((reading) => reading.is === 'trouble' && reading.message);
    if (forThisRelay) return forThisRelay;
    if (first.mcdata && second.is === 'foreign') return { ...second, mcdata: first.mcdata };
    return first.is === 'trouble' && !addressed && second.mcdata ? second : first;
  }

  #readAs(bytes: Buffer, profile: Profile, addressed: Profile | undefined): Reading {
    const decoded = decode(bytes, profile);
    if (decoded.ok && decoded.message.type === 'MCDATA_MESSAGE_CARRIER') {
      return { ...this.#judgeMcdata(decoded.message, addressed), mcdata: bytes.subarray(1) };
    }
    if (decoded.ok) return this.#judge(decoded.message, profile, addressed);
    const { code, readableAs, messageType } = decoded.error;
    const problem = describeDecodeError(decoded.error);
    return { is: 'trouble', reason: readableAs ? 'other-profile' : code, problem, readableAs, messageType };
  }

  #judgeMcdata(carrier: McDataCarrier, addressed: Profile | undefined): Meaning {
    const decoded = decodeMcdata(carrier);
    if (!decoded.ok) {
      // A call for help is not discarded over a fault elsewhere in its message.
      const salvaged = salvageSds(carrier);
      if (salvaged && meaningOf(this.#config, salvaged).status?.raisesAlarm)
        return { is: 'shortData', message: salvaged };
      const { code: reason, messageType } = decoded.error;
      return { is: 'trouble', reason, problem: describeMcdataError(decoded.error), messageType };
    }
    const { message } = decoded;
    return 'messageId' in message ? { is: 'shortData', message } : this.#judge(carrier, 'standard', addressed);
  }

  #judge(outer: Message, profile: Profile, addressed: Profile | undefined): Meaning {
    const carried = unwrap(outer);
    if (!carried) return { is: 'foreign', reason: 'video-push', problem: 'a relay takes no video' };

    const { message, service } = carried;
    const expected = this.#dialectOf(message);
    if (!expected) return { is: 'foreign', message, ...('groupId' in message ? UNKNOWN_GROUP : OTHER_USER) };
    const owner = 'groupId' in message ? 'its group' : 'its radio';
    const trouble = { is: 'trouble', message, messageType: message.type } as const;
    if (profile !== expected.profile || profile !== (addressed ?? profile)) {
      const other = profile === expected.profile ? 'its multicast address' : owner;
      const problem = `${message.type} parses under the ${profile} profile, but ${other} is set to ${OTHER_PROFILE[profile]}`;
      return { ...trouble, reason: 'other-profile', problem, readableAs: profile };
    }
    if (message.type === 'GROUP_CALL_ANNOUNCEMENT' && message.callType === 'EMERGENCY_PRIVATE_CALL') {
      return { ...trouble, reason: 'other-call-type', problem: `${message.type} has the call type of a private call` };
    }
    // The carrier shows the service, so a radio is answered in whichever it calls in.
    if (service === expected.service || service === 'mcdata' || 'callerId' in message)
      return { is: 'message', message, profile, service };
    const problem = `${message.type} came as ${service}, but its group is set to ${expected.service}`;
    return { ...trouble, reason: 'other-service', problem };
  }

  #dialectOf(message: CallControlMessage): Dialect | undefined {
    if ('groupId' in message) return this.#groups.get(message.groupId);
    const peer = peerIdOf(message, this.#config.userId);
    return peer === undefined ? undefined : this.#dialectOfRadio(peer);
  }
}
