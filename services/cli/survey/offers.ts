/** What the SDP of a call offers. */
import type { PayloadMode } from '../../../libs/media/payload.js';
import { readKeyMessage, readSpeech, type Speech } from '../../../libs/monp/sdp.js';
import { kept } from './notebook.js';
import { Tally } from './tally.js';

export const FORMAT_NAMES: Record<PayloadMode, string> = {
  bandwidthEfficient: 'bandwidth-efficient',
  octetAligned: 'octet-aligned',
};

/** Each tally counts messages. */
export class Offers {
  readonly audioPorts = new Tally<number>();
  readonly floorPorts = new Tally<number>();
  readonly addresses = new Tally();
  readonly codecs = new Tally();
  readonly formats = new Tally();
  readonly payloadTypes = new Tally<number>();
  readonly modeSets = new Tally();
  readonly queueing = new Tally<'yes' | 'no'>();
  readonly keyMessage = new Tally<'yes' | 'no'>();

  /** Undefined if it has no AMR-WB that the gateway can use. */
  add(sdp: string): Speech | undefined {
    for (const [, codec = ''] of sdp.matchAll(/^a=rtpmap:\d+ +(\S{1,40})/gim)) this.codecs.add(kept(codec));
    this.keyMessage.add(readKeyMessage(sdp) === undefined ? 'no' : 'yes');
    const speech = readSpeech(sdp, true);
    if (!speech) return undefined;
    this.audioPorts.add(speech.audioPort);
    if (speech.floorPort !== undefined) this.floorPorts.add(speech.floorPort);
    if (speech.address !== undefined) this.addresses.add(kept(speech.address));
    this.formats.add(FORMAT_NAMES[speech.octetAlign ? 'octetAligned' : 'bandwidthEfficient']);
    this.payloadTypes.add(speech.payloadType);
    this.modeSets.add(speech.modeSet ?? 'all');
    this.queueing.add(speech.queueing ? 'yes' : 'no');
    return speech;
  }
}
