/** Private calls for tests: a client facing a peer whose messages the test writes, or two real handsets. */
import { privateTypeStateOf } from '../../libs/calls/private/state.js';
import { clearRecords, RADIO, Scene, user } from './scene.js';

export const SETUP = 'PRIVATE_CALL_SETUP_REQUEST';
export const RINGING = 'PRIVATE_CALL_RINGING';
export const ACCEPT = 'PRIVATE_CALL_ACCEPT';
export const ACCEPT_ACK = 'PRIVATE_CALL_ACCEPT_ACK';
export const REJECT = 'PRIVATE_CALL_REJECT';
export const RELEASE = 'PRIVATE_CALL_RELEASE';
export const RELEASE_ACK = 'PRIVATE_CALL_RELEASE_ACK';
export const CANCEL = 'PRIVATE_EMERGENCY_CALL_CANCEL';
export const CANCEL_ACK = 'PRIVATE_EMERGENCY_CALL_CANCEL_ACK';

export const URGENT = { callType: 'EMERGENCY_PRIVATE_CALL' };
export const MANUAL = { commencementMode: 'MANUAL' };

/** The peer's SDP. */
export const sdp = (port = 5000, codec = 'AMR-WB/16000') =>
  `v=0\r\nc=IN IP4 ${RADIO.address}\r\nm=audio ${port} RTP/AVP 99\r\na=rtpmap:99 ${codec}\r\nm=application 5002 udp MCPTT\r\n`;
export const NO_SPEECH = { sdp: sdp(5000, 'opus/48000') };

/** The identifier that client `a` draws for its calls. */
export const OWN_ID = 32_768;

/** One client's side of its call with one peer. */
class Side {
  constructor(client, peer) {
    this.client = client;
    this.peer = peer;
  }

  get state() {
    return this.client.stateOf('private', this.peer.userId);
  }

  /** Such as `P2`, or in a call `P4/Q1`. */
  get name() {
    return this.state.name === 'P4' ? `P4/${privateTypeStateOf(this.state)}` : this.state.name;
  }

  get timers() {
    return this.client.timersOf('private', this.peer.userId);
  }

  get running() {
    return Object.keys(this.timers).sort();
  }

  get media() {
    return this.client.mediaOf('private', this.peer.userId);
  }

  get sent() {
    return this.client.sent.map(({ message }) => message);
  }

  get types() {
    return this.sent.map(({ type }) => type);
  }

  get events() {
    return this.client.reported.map(({ event }) => event);
  }

  /** The events, such as `CallEnded:busy`. */
  get story() {
    return this.events.map(({ type, cause }) => type.replace('private', '') + (cause ? `:${cause}` : ''));
  }

  call(options = {}) {
    const usual = { commencement: 'AUTOMATIC', callType: 'PRIVATE_CALL' };
    return this.client.act({ type: 'startPrivateCall', peer: this.peer, ...usual, ...options });
  }

  /** `accept`, `reject`, `release`, `upgrade` or `downgrade`. */
  does(verb, options = {}) {
    return this.notices(`${verb}PrivateCall`, options);
  }

  notices(type, options = {}) {
    return this.client.act({ type, peerId: this.peer.userId, ...options });
  }

  clear() {
    clearRecords(this.client);
    return this;
  }
}

/** A side whose peer says only what the test makes it say. */
class ScriptedSide extends Side {
  constructor(scene, client, name = 'b') {
    super(client, { ...client.asPeer, userId: user(name), address: RADIO.address });
    this.scene = scene;
  }

  /** The same client, facing another peer. */
  with(name) {
    return new ScriptedSide(this.scene, this.client, name);
  }

  run(ms) {
    this.scene.run(ms);
    return this;
  }

  /** A message about the stored call, or else about call 7 of the peer. It takes 1 ms to arrive. */
  hears(type, fields = {}) {
    const fromPeer = { callerId: this.peer.userId, calleeId: this.client.settings.userId };
    const { callId = 7, callerId, calleeId } = this.state.call ?? fromPeer;
    const request = { ...fromPeer, commencementMode: 'AUTOMATIC', callType: 'PRIVATE_CALL' };
    const usual = { callId, callerId, calleeId, sdp: sdp(), useFloorControl: true, reason: 'REJECT' };
    const message = { type, ...usual, ...(type === SETUP && request), ...fields };
    this.scene.air.transmit(message, this.peer.profile, RADIO, { service: this.peer.service });
    return this.run(1);
  }

  /** In a call that this client placed, with empty records. */
  asCaller(options = {}) {
    this.call(options);
    return this.hears(ACCEPT).clear();
  }

  asCallee(fields = {}) {
    return this.hears(SETUP, fields).hears(ACCEPT_ACK).clear();
  }
}

/** Client `a`, a `handset` or a `relay`, facing a scripted `b`. */
export function scripted(profile, options = {}, role = 'handset') {
  const scene = new Scene(profile, () => 0.5);
  return new ScriptedSide(scene, scene[role]('a', options));
}

/** Two real handsets. `lose(type, count)` drops the next messages of a type, whoever sends them. */
export function pair(profile, options = {}, random = 1) {
  const scene = new Scene(profile, random);
  const [first, second] = [scene.handset('a', options), scene.handset('b', options)];
  const lose = (type, count = Number.POSITIVE_INFINITY) => {
    let left = count;
    scene.air.drops = ({ message }) => message.type === type && left-- > 0;
  };
  return { scene, lose, a: new Side(first, second.asPeer), b: new Side(second, first.asPeer) };
}
