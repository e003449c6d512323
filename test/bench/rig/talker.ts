import { encodeFloor } from '../../../libs/floor/wire.js';
import { BEST_MODE, FRAME_SAMPLES, MAX_FRAME_OCTETS } from '../../../libs/media/frame.js';
import { GroupSrtp, type Protect } from '../../../libs/media/group-srtp.js';
import { type GroupKey, memberKeyOf } from '../../../libs/mikey/group-key.js';
import { OWN_PAYLOAD_TYPE } from '../../../libs/monp/sdp.js';
import { writePacket } from '../../../libs/speech/packets.js';
import { AUDIO_PORT, FLOOR_PORT, type Group, radioId } from './places.js';
import type { Radios } from './radios.js';

const FORMAT = { payloadType: OWN_PAYLOAD_TYPE, octetAlign: false };
/** The largest frame there is: the best mode, marked as undamaged (RFC 4867 5.3). Nothing here decodes it. */
const FRAME = Buffer.concat([Buffer.of((BEST_MODE << 3) | 0x04), Buffer.alloc(MAX_FRAME_OCTETS - 1)]);

/** A radio that talks in a group's call, one frame to a packet. Without a key it talks in the clear. */
export class Talker {
  readonly #radios: Radios;
  readonly #radio: number;
  readonly #address: string;
  readonly #protect: Protect;
  #sequence = 0;

  constructor(radios: Radios, radio: number, { address }: Group, key?: GroupKey) {
    const srtp = new GroupSrtp();
    if (key) srtp.useKeys([memberKeyOf(key, radioId(radio))]);
    this.#protect = srtp.newSender();
    this.#radios = radios;
    this.#radio = radio;
    this.#address = address;
  }

  signal(type: 'FLOOR_TAKEN' | 'FLOOR_RELEASE'): void {
    const message = encodeFloor({ type, ssrc: this.#radio + 1, userId: radioId(this.#radio) });
    this.#radios.send(this.#radio, this.#protect('rtcp', message) ?? message, this.#address, FLOOR_PORT);
  }

  sayFrame(): void {
    const sequence = this.#sequence++;
    const speech = { frames: [FRAME], marker: sequence === 0, sequence, timestamp: sequence * FRAME_SAMPLES };
    const packet = writePacket(speech, this.#radio + 1, FORMAT);
    this.#radios.send(this.#radio, this.#protect('rtp', packet) ?? packet, this.#address, AUDIO_PORT);
  }
}
