/** `monp-gateway/codec`. Whatever this folder exports is a public contract: add, never rename. */
export type { FloorMessage } from '../libs/floor/messages.js';
export { decodeFloor, encodeFloor } from '../libs/floor/wire.js';
export { type DecodedMcdata, decodeMcdata, describeMcdataError, encodeMcdata } from '../libs/mcdata/codec.js';
export type { McdataMessage, Payload } from '../libs/mcdata/messages.js';
export { type Decoded, type DecodeError, decode, describeDecodeError } from '../libs/monp/decode.js';
export { EncodeError, encode } from '../libs/monp/encode.js';
export type { Message, Profile } from '../libs/monp/messages.js';
export { MONP_PORT } from '../libs/monp/transport.js';
