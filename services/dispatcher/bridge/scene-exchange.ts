import { isDeepStrictEqual } from 'node:util';
import { BridgedScene, type OtherScenes } from '../../../libs/api/monp/gateway/v1/bridge.js';
import { asRefused } from '../refusal.js';
import type { Replica } from '../replica.js';
import { encode } from '../schema.js';
import { readRecord } from '../store/records.js';
import type { VoiceParts } from '../voice/parts.js';
import { BurstRepeater } from './burst-repeater.js';
import { readScenes, SCENES_CHANNEL, type SceneChange } from './scenes.js';

/** A relay whose link this replica holds. */
export interface Member {
  relayId: string;
  /** Answers false if the link has no room now. */
  send(others: OtherScenes): boolean;
}

interface BridgedGroup {
  /** With what each was last sent. */
  members: Map<Member, { repeater: BurstRepeater; sent?: BridgedScene[] }>;
  reading: boolean;
  behind: boolean;
}

/** Keeps the relays on this replica's links told of the other scenes in their bridged groups, and hearing them. */
export class SceneExchange {
  readonly #replica: Replica;
  readonly #voice: VoiceParts;
  readonly #groups = new Map<string, BridgedGroup>();

  constructor(replica: Replica, voice: VoiceParts) {
    this.#voice = voice;
    this.#replica = replica;
    replica.store.listen(SCENES_CHANNEL, (message) => {
      try {
        void this.#refresh(readRecord<SceneChange>(message).groupId);
      } catch (error) {
        asRefused(error, replica.log);
      }
    });
  }

  /** Answers with how to leave. */
  join(member: Member, groupIds: string[]): () => void {
    for (const groupId of groupIds) {
      const group: BridgedGroup = this.#groups.get(groupId) ?? { members: new Map(), reading: false, behind: false };
      this.#groups.set(groupId, group);
      group.members.set(member, { repeater: new BurstRepeater(this.#voice, member.relayId, groupId) });
      void this.#refresh(groupId);
    }
    return () => {
      for (const groupId of groupIds) {
        const members = this.#groups.get(groupId)?.members;
        members?.get(member)?.repeater.close();
        if (members?.delete(member) && members.size === 0) this.#groups.delete(groupId);
      }
    };
  }

  /** Makes up for what is not announced: a relay that went offline, a missed message, a link that had no room. */
  check(): void {
    for (const groupId of this.#groups.keys()) void this.#refresh(groupId);
  }

  async #refresh(groupId: string): Promise<void> {
    const group = this.#groups.get(groupId);
    if (!group) return;
    group.behind = true;
    if (group.reading) return;
    group.reading = true;
    try {
      while (group.behind) {
        group.behind = false;
        const all = await readScenes(this.#replica.store, groupId);
        for (const [member, held] of group.members) {
          held.repeater.scenes = all;
          const scenes = this.#fitting(all.filter(({ relayId }) => relayId !== member.relayId));
          if (!isDeepStrictEqual(scenes, held.sent) && member.send({ groupId, scenes })) held.sent = scenes;
        }
      }
    } catch (error) {
      asRefused(error, this.#replica.log);
    }
    group.reading = false;
  }

  /** A message that is too large would end the link. */
  #fitting(scenes: BridgedScene[]): BridgedScene[] {
    let room = this.#replica.limits.otherScenesBytes;
    return scenes.filter((scene) => {
      const size = encode(BridgedScene, scene).length;
      if (size > room) return false;
      room -= size;
      return true;
    });
  }
}
