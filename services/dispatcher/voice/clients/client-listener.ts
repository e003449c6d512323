import type { Burst, Listen } from '../../../../libs/api/monp/gateway/v1/voice.js';
import { seesRelay } from '../../access/scope.js';
import { findRelays } from '../../picture/relays.js';
import { invalid, quote, Refused } from '../../refusal.js';
import type { BusSubscription } from '../bus/bus.js';
import { channelOf, groupChannel, privateChannel } from '../bus/channels.js';
import type { VoiceParts } from '../parts.js';
import type { AudioChunk, Listener, Players } from './player.js';
import type { VoiceClient } from './voice-client.js';

const MAX_CHANNELS = 256;

/** What one control room hears. */
export class ClientListener implements Listener {
  readonly #parts: VoiceParts;
  readonly #players: Players;
  readonly #client: VoiceClient;
  readonly #channels = new Map<string, BusSubscription>();
  /** Those that the client has been told of. */
  readonly #bursts = new Map<string, { burst: Burst; asPcm: boolean }>();
  #asPcm = false;
  #closed = false;

  constructor(parts: VoiceParts, players: Players, client: VoiceClient) {
    this.#parts = parts;
    this.#players = players;
    this.#client = client;
  }

  /** If it is refused, nothing changes. */
  async listen(request: Listen): Promise<void> {
    await this.#check(request);
    if (this.#closed) return;
    const [before, asPcm] = [new Set(this.#channels.keys()), this.#asPcm];
    const wanted = new Set([...request.groupIds.map(groupChannel), ...request.privateCalls.map(privateChannel)]);
    this.#asPcm = request.encoding === 'ENCODING_PCM';
    for (const channel of wanted) {
      if (!before.has(channel)) this.#channels.set(channel, this.#players.listen(channel, this));
    }
    try {
      await Promise.all(Array.from(this.#channels.values(), ({ ready }) => ready));
    } catch (error) {
      this.#asPcm = asPcm;
      this.#keepOnly(before);
      throw error;
    }
    this.#keepOnly(wanted);
  }

  hear(burst: Burst, audio?: AudioChunk): void {
    if (this.#client.talkIds.includes(burst.talkId)) return;
    const told = this.#bursts.get(burst.id);
    const asPcm = told?.asPcm ?? this.#asPcm;
    if (this.#client.isCongested()) {
      this.#parts.replica.metrics.framesDropped.inc({ cause: 'slow_listener' }, audio?.frameCount ?? 0);
      return;
    }
    if (
      !told ||
      told.burst.talker !== burst.talker ||
      told.burst.callId !== burst.callId ||
      told.burst.callType !== burst.callType
    ) {
      this.#bursts.set(burst.id, { burst, asPcm });
      this.#client.send({ $case: 'burstStarted', value: burst });
    }
    if (audio) this.#client.send({ $case: 'audio', value: asPcm ? audio.pcm() : audio.coded() });
  }

  ended(burst: Burst): void {
    if (this.#bursts.delete(burst.id)) this.#client.send({ $case: 'burstEnded', value: burst });
  }

  close(): void {
    this.#closed = true;
    this.#keepOnly(new Set());
  }

  #keepOnly(kept: Set<string>): void {
    for (const [channel, subscription] of this.#channels) {
      if (kept.has(channel)) continue;
      subscription.cancel();
      this.#channels.delete(channel);
    }
    for (const { burst } of this.#bursts.values()) if (!kept.has(channelOf(burst))) this.ended(burst);
  }

  async #check({ encoding, groupIds, privateCalls }: Listen): Promise<void> {
    const { caller } = this.#client;
    const count = groupIds.length + privateCalls.length;
    if (encoding === 'UNRECOGNIZED') throw invalid('encoding', 'ENCODING_AMR_WB or ENCODING_PCM', encoding);
    if (count > MAX_CHANNELS)
      throw invalid('listen', `at most ${MAX_CHANNELS} groups and private calls`, String(count));
    if (privateCalls.some(({ relayId, callId }) => relayId === '' || callId === '')) {
      throw new Refused('INVALID_REQUEST', 'private_calls: each takes a relay_id and a call_id');
    }
    if (!caller.groups) return;

    const forbid = (why: string): Refused => new Refused('FORBIDDEN', `token ${caller.name} ${why}`);
    for (const groupId of groupIds) if (!caller.groups.has(groupId)) throw forbid(`is not for group ${quote(groupId)}`);
    const relayIds = privateCalls.map(({ relayId }) => relayId);
    for (const [relayId, relay] of await findRelays(this.#parts.replica.store, relayIds)) {
      if (!seesRelay(caller, relay)) throw forbid(`has no group at relay ${quote(relayId)}`);
    }
  }
}
