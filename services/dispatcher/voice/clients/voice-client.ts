import type { ConverseResponse } from '../../../../libs/api/monp/gateway/v1/voice.js';
import type { Caller } from '../../access/caller.js';

/** A control room's stream, as its listener and its talker see it. */
export interface VoiceClient {
  caller: Caller;
  /** Its latest presses, which it is not to hear. */
  talkIds: string[];
  isCongested(): boolean;
  send(message: ConverseResponse['message']): void;
}
