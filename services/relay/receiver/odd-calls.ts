import type { Datagram } from '../../../libs/air/air.js';
import { TIMERS } from '../../../libs/calls/timers.js';
import { PROFILES, type Profile } from '../../../libs/monp/messages.js';
import { RateLimiter } from '../../../libs/timing/rate-limiter.js';
import { MINUTE_MS } from '../../../libs/timing/units.js';
import type { RelayConfig } from '../config/schema.js';
import type { AirEmergencies } from '../emergencies/description.js';
import { followEnding } from '../emergencies/endings.js';
import { callerOf, hearOdd, idOf, isNews, type OddCall } from '../emergencies/odd.js';
import { LIMITS } from '../limits.js';
import type { DropReporter } from './drop-reporter.js';
import { fragmentOf } from './fragment.js';
import type { Trouble } from './reader.js';

/** Finds the calls for help among the datagrams that no machine may take, and sees that a person is told of each. */
export class OddCalls {
  readonly #config: RelayConfig;
  readonly #emergencies: AirEmergencies;
  readonly #drops: DropReporter;
  readonly #groupIds: Set<string>;
  readonly #bySource = RateLimiter.quota(LIMITS.strayRequestsPerSource, MINUTE_MS, LIMITS.sources);

  constructor(config: RelayConfig, emergencies: AirEmergencies, drops: DropReporter) {
    this.#config = config;
    this.#emergencies = emergencies;
    this.#drops = drops;
    this.#groupIds = new Set(config.groups.map(({ id }) => id));
  }

  /** Answers whether the datagram calls for help. `addressed` is what its multicast address says of it. */
  take(datagram: Datagram, addressed: { groupId: string; profile?: Profile }, trouble: Trouble): boolean {
    const emergencies = this.#emergencies;
    if (trouble.message) followEnding(emergencies, trouble.message);
    const call = this.#callIn(datagram, addressed, trouble);
    if (!call) return false;
    if (call.unservedGroup && this.#config.unservedGroups === 'ignore') return true;
    const id = idOf(emergencies, call, Date.now());
    const isNew = isNews(emergencies, id, call);
    if (isNew && !this.#bySource.take(call.source)) {
      this.#drops.reportExcess(addressed.groupId, call.source, 'this address sends too many odd calls for help');
      return true;
    }
    hearOdd(emergencies, id, call, this.#config.timers.TFE1 ?? TIMERS.standard.TFE1.default);
    if (isNew) this.#drops.reportCall(call, trouble);
    return true;
  }

  #callIn(
    datagram: Datagram,
    addressed: { groupId: string; profile?: Profile },
    trouble: Trouble,
  ): OddCall | undefined {
    const profiles = new Set([trouble.readableAs ?? addressed.profile ?? 'standard', ...PROFILES]);
    for (const read of trouble.message ? [trouble.message] : [...profiles].map((each) => fragmentOf(datagram, each))) {
      const fragment = read && {
        ...(read.type !== 'PRIVATE_CALL_SETUP_REQUEST' && { groupId: addressed.groupId }),
        ...read,
      };
      const subject = fragment && callerOf(fragment);
      if (!subject) continue;
      const unservedGroup = subject.groupId !== '' && !this.#groupIds.has(subject.groupId);
      return { subject, fragment, oddity: trouble.problem, unservedGroup, source: datagram.source };
    }
    return undefined;
  }
}
