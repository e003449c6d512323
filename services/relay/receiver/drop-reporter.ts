import { UnreadableDatagram } from '../../../libs/api/monp/gateway/v1/events.js';
import type { Peer } from '../../../libs/calls/private/state.js';
import type { Logger } from '../../../libs/logging/logger.js';
import type { Message, PrivateCallSetupRequest } from '../../../libs/monp/messages.js';
import type { Report } from '../../../libs/site/events.js';
import { RateLimiter } from '../../../libs/timing/rate-limiter.js';
import { MINUTE_MS } from '../../../libs/timing/units.js';
import type { OddCall } from '../emergencies/odd.js';
import { followReports } from '../emergencies/steps.js';
import { LIMITS } from '../limits.js';
import type { RelaySite } from '../site.js';
import { outsideSubnetReports } from '../views/private-reports.js';
import { PROFILES } from '../views/views.js';
import type { Trouble } from './reader.js';

const CALLS_FOR_HELP: string[] = ['GROUP_EMERGENCY_ALERT', 'PRIVATE_CALL_SETUP_REQUEST'] satisfies Message['type'][];

/** What the relay made of an MCData carrier. */
export type McdataUse = 'none' | 'message' | 'position' | 'repeatedPosition';

/** Tells the control room of datagrams that no machine takes, without letting them flood the log. */
export class DropReporter {
  readonly #relayId: string;
  readonly #site: RelaySite;
  readonly #log: Logger;
  readonly #byGroup = RateLimiter.quota(1, MINUTE_MS, 2 * (LIMITS.groups + 1));
  readonly #emergencyRequests = RateLimiter.quota(1, MINUTE_MS, LIMITS.strayRequestsPerMinute);
  readonly #otherRequests = RateLimiter.quota(1, MINUTE_MS, LIMITS.strayRequestsPerMinute);
  /** Comes before those two, so that one address cannot use them up. */
  readonly #requestsBySource = RateLimiter.quota(LIMITS.strayRequestsPerSource, MINUTE_MS, LIMITS.sources);
  readonly #excesses = RateLimiter.quota(1, MINUTE_MS, LIMITS.limitReportsPerMinute);
  readonly #warnings = RateLimiter.quota(LIMITS.limitReportsPerMinute, MINUTE_MS, 2);
  readonly #mcdata = RateLimiter.quota(LIMITS.mcdataPerMinute, MINUTE_MS, LIMITS.mcdataSources);
  /** Apart, so that what the relay understands cannot keep out what it does not. */
  readonly #usedMcdata = RateLimiter.quota(LIMITS.mcdataPerMinute, MINUTE_MS, LIMITS.mcdataSources);
  readonly #positions = RateLimiter.quota(LIMITS.mcdataPositionsPerMinute, MINUTE_MS);

  constructor(relayId: string, site: RelaySite, log: Logger) {
    this.#relayId = relayId;
    this.#site = site;
    this.#log = log;
  }

  /** For a datagram that names nobody in need. It is urgent if it may still be a call for help. */
  reportTrouble(groupId: string, source: string, trouble: Trouble): void {
    const urgent = trouble.isUrgent || mayBeEmergency(trouble);
    if (this.#byGroup.take(`${urgent}/${groupId}`)) this.#report(groupId, source, trouble, { userId: '', urgent });
  }

  /** A call for help that gets no answer. */
  reportCall({ subject, unservedGroup, source }: OddCall, trouble: Trouble): void {
    const { userId, groupId, alarmKind } = subject;
    this.#report(
      unservedGroup ? '' : groupId,
      source,
      trouble,
      { userId, urgent: true },
      { alarmKind, alarmGroupId: groupId },
    );
  }

  /** An address has passed one of its limits. Urgent, because a real call for help may be among what is refused. */
  reportExcess(groupId: string, source: string, problem: string): void {
    if (!this.#excesses.take(source)) return;
    this.#log.warn({ groupId, source, problem }, 'Refusing datagrams');
    const kind = { $case: 'unreadableDatagram', value: UnreadableDatagram.create({ source, problem }) } as const;
    this.#site.events.report(groupId, source, { userId: '', urgent: true, kind });
  }

  /** A private request from outside the radios' subnet, which gets no answer. */
  reportOutsider(request: PrivateCallSetupRequest, peer: Peer): void {
    if (!this.#isNewRequest(peer.address, mayBeEmergency({ message: request }), `${request.callId}/${peer.userId}`))
      return;
    this.#warn({ source: peer.address }, "Not answering a private call from outside the radios' subnet");
    const { clock, emergencies, events } = this.#site;
    const reports = outsideSubnetReports(this.#relayId, request, peer, clock.now());
    followReports(emergencies, reports, peer.address);
    events.report('', peer.address, ...reports);
  }

  /** Passes on a carrier's octets, unless its source or all sources together have sent too many. */
  reportMcdata(groupId: string, source: string, payload: Buffer, use: McdataUse): void {
    if (use === 'repeatedPosition' || (use === 'position' && !this.#positions.take())) return;
    if (!(use === 'none' ? this.#mcdata : this.#usedMcdata).take(source)) return;
    const value = { source, payload: payload.subarray(0, LIMITS.mcdataBytes), length: payload.length };
    this.#site.events.report(groupId, source, { userId: '', urgent: false, kind: { $case: 'mcdataHeard', value } });
  }

  #report(
    groupId: string,
    source: string,
    { problem, readableAs }: Trouble,
    about: Omit<Report, 'kind'>,
    alarm?: Pick<UnreadableDatagram, 'alarmKind' | 'alarmGroupId'>,
  ): void {
    this.#warn({ groupId, source, problem }, 'Dropping a datagram');
    const hint = readableAs && ({ $case: 'readableAs', value: PROFILES[readableAs] } as const);
    this.#site.events.report(groupId, source, {
      ...about,
      kind: { $case: 'unreadableDatagram', value: UnreadableDatagram.create({ source, problem, hint, ...alarm }) },
    });
  }

  #isNewRequest(source: string, emergency: boolean, call: string): boolean {
    const requests = emergency ? this.#emergencyRequests : this.#otherRequests;
    return this.#requestsBySource.take(`${emergency}/${source}`) && requests.take(call);
  }

  #warn(details: object, message: string): void {
    if (this.#warnings.take(message)) this.#log.warn(details, message);
  }
}

function mayBeEmergency({ message, messageType = '' }: Pick<Trouble, 'message' | 'messageType'>): boolean {
  if (message?.type === 'PRIVATE_CALL_SETUP_REQUEST' || message?.type === 'GROUP_CALL_ANNOUNCEMENT') {
    return /^(EMERGENCY|IMMINENT_PERIL)_/.test(message.callType);
  }
  return CALLS_FOR_HELP.includes(messageType);
}
