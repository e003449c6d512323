import type { Peer } from '../../../libs/calls/private/state.js';
import type { Logger } from '../../../libs/logging/logger.js';
import type { Message, PrivateCallSetupRequest } from '../../../libs/monp/messages.js';
import type { Engine } from '../engine/engine.js';
import { outsideSubnetReports } from '../engine/private-reports.js';
import { PROFILES } from '../engine/views.js';
import { LIMITS } from '../limits.js';
import { RateLimit } from './rate-limit.js';
import type { Trouble } from './reader.js';

const CALLS_FOR_HELP: string[] = ['GROUP_EMERGENCY_ALERT', 'PRIVATE_CALL_SETUP_REQUEST'] satisfies Message['type'][];

/** Tells the control room of datagrams that no machine takes, without letting them flood the log. */
export class Strays {
  readonly #engine: Engine;
  readonly #log: Logger;
  readonly #byGroup = new RateLimit({ perTopic: 1, topics: 2 * (LIMITS.groups + 1) });
  readonly #emergencyRequests = new RateLimit({ perTopic: 1, topics: LIMITS.strayRequestsPerMinute });
  readonly #otherRequests = new RateLimit({ perTopic: 1, topics: LIMITS.strayRequestsPerMinute });
  readonly #mcdata = new RateLimit({ perTopic: LIMITS.mcdataPerMinute, topics: LIMITS.mcdataSources });

  constructor(engine: Engine, log: Logger) {
    this.#engine = engine;
    this.#log = log;
  }

  reportTrouble(groupId: string, source: string, trouble: Trouble): void {
    const { problem, readableAs, message } = trouble;
    const urgent = mayBeEmergency(trouble);
    // An emergency request is over in a moment and does not come again, so each one is reported, with its caller.
    const request = urgent && message?.type === 'PRIVATE_CALL_SETUP_REQUEST' ? message : undefined;
    const userId = request && request.callerId.length <= LIMITS.idLength ? request.callerId : '';
    const isNews = request
      ? this.#emergencyRequests.allows(`${request.callId}/${userId}`)
      : this.#byGroup.allows(`${urgent}/${groupId}`);
    if (!isNews) return;
    this.#log.warn({ groupId, source, problem }, 'Dropping a datagram');
    const value = { source, problem, readableAs: readableAs && PROFILES[readableAs] };
    this.#engine.report(groupId, { userId, urgent, kind: { $case: 'unreadableDatagram', value } });
  }

  /** A private request from outside the radios' subnet, which gets no answer. */
  reportOutsider(request: PrivateCallSetupRequest, peer: Peer): void {
    const limit = mayBeEmergency({ message: request }) ? this.#emergencyRequests : this.#otherRequests;
    if (!limit.allows(`${request.callId}/${peer.userId}`)) return;
    this.#log.warn({ source: peer.address }, "Not answering a private call from outside the radios' subnet");
    this.#engine.report('', ...outsideSubnetReports(this.#engine.placeOf('').relayId, request, peer));
  }

  /** False if the source, or all sources together, have sent too many. */
  reportMcdata(groupId: string, source: string, payload: Buffer): boolean {
    if (!this.#mcdata.allows(source)) return false;
    const value = { source, payload: payload.subarray(0, LIMITS.mcdataBytes), length: payload.length };
    this.#engine.report(groupId, { userId: '', urgent: false, kind: { $case: 'mcdataHeard', value } });
    return true;
  }
}

function mayBeEmergency({ message, messageType = '' }: Pick<Trouble, 'message' | 'messageType'>): boolean {
  if (message?.type === 'PRIVATE_CALL_SETUP_REQUEST' || message?.type === 'GROUP_CALL_ANNOUNCEMENT') {
    return /^(EMERGENCY|IMMINENT_PERIL)_/.test(message.callType);
  }
  return CALLS_FOR_HELP.includes(messageType);
}
