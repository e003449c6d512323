import { emergencyOf } from '../calls/private/messages.js';
import type { Keying } from '../calls/private/protection.js';
import type { CallControlMessage, PrivateCallMessage, PrivateCallSetupRequest } from '../monp/messages.js';
import { readKeyMessage } from '../monp/sdp.js';
import type { Inspected, Keyring } from './keyring.js';
import { UsedKeys } from './used-keys.js';

/** The messages of one call that wait behind its request. */
const MAX_FOLLOWERS = 8;

export type Deliver = (keying?: Keying) => void;

interface Held {
  request: PrivateCallSetupRequest;
  deliver: Deliver;
  followers: [PrivateCallMessage, Deliver][];
}

/**
 * Stands before the machines, and holds a private call's request until its key has been opened (11.2.2.4.3.2). Every
 * request is delivered, whatever the verdict: it may be an emergency. A retransmission is judged a replay, which a
 * machine that knows the call overlooks.
 */
export class KeyGate {
  readonly #keyring: Keyring;
  readonly #required: boolean;
  readonly #used: UsedKeys;
  /** By source and call. There is one for each job that the key thread has. */
  readonly #held = new Map<string, Held>();
  #closed = false;

  constructor(keyring: Keyring, required: boolean, used = new UsedKeys()) {
    this.#keyring = keyring;
    this.#required = required;
    this.#used = used;
  }

  admit(message: CallControlMessage, source: string, deliver: Deliver): void {
    if (!('callerId' in message) || message.calleeId !== this.#keyring.userId) deliver();
    else this.#admit(message, source, deliver);
  }

  /** What is held is not delivered. */
  close(): void {
    this.#closed = true;
  }

  /** For a host that must report every request. What is held fails the check, without waiting for its key. */
  closeAndDeliver(): void {
    this.close();
    const waiting = [...this.#held.values()].flatMap((held) => [
      held.deliver,
      ...held.followers.map(([, each]) => each),
    ]);
    this.#held.clear();
    for (const deliver of waiting) deliver({ securityFailure: 'overloaded' });
  }

  #admit(message: PrivateCallMessage, source: string, deliver: Deliver): void {
    const held = this.#held.get(callOf(message, source));
    if (held) follow(held, message, deliver);
    else if (message.type === 'PRIVATE_CALL_SETUP_REQUEST') this.#judge(message, source, deliver);
    else deliver();
  }

  #judge(request: PrivateCallSetupRequest, source: string, deliver: Deliver): void {
    const mikey = readKeyMessage(request.sdp);
    const inspected = mikey === undefined ? undefined : this.#keyring.inspect(mikey, request.callerId);
    if (inspected === undefined) deliver(this.#required ? { securityFailure: 'unprotected' } : undefined);
    else if (typeof inspected === 'string') deliver({ securityFailure: inspected });
    else if (this.#used.has(nameOf(inspected, request))) deliver({ securityFailure: 'replayed' });
    else void this.#hold(request, inspected, source, deliver);
  }

  async #hold(request: PrivateCallSetupRequest, inspected: Inspected, source: string, deliver: Deliver): Promise<void> {
    const held: Held = { request, deliver, followers: [] };
    this.#held.set(callOf(request, source), held);
    const keying = await inspected.open({ source, urgent: emergencyOf(request, 0) !== undefined });
    this.#held.delete(callOf(request, source));
    if (this.#closed) return;
    // A copy may have been opened meanwhile. A forgery uses up no key.
    const name = nameOf(inspected, request);
    const isReplay = this.#used.has(name);
    if (keying.protection && !isReplay) this.#used.add(name, inspected.staleAt);
    deliver(isReplay ? { securityFailure: 'replayed' } : keying);
    for (const [message, deliverIt] of held.followers) this.#admit(message, source, deliverIt);
  }
}

/** Keeps a call's messages in order, so that a RELEASE does not overtake its request. One answer does for all repeats. */
function follow({ request, followers }: Held, message: PrivateCallMessage, deliver: Deliver): void {
  if (message.type === request.type && message.callType === request.callType && message.sdp === request.sdp) return;
  if (followers.length < MAX_FOLLOWERS) followers.push([message, deliver]);
  else deliver({ securityFailure: 'overloaded' });
}

function callOf({ callId, callerId }: PrivateCallMessage, source: string): string {
  return `${source} ${callId} ${callerId}`;
}

function nameOf({ keyId }: Inspected, { callerId }: PrivateCallSetupRequest): string {
  return `${keyId} ${callerId}`;
}
