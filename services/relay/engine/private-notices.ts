/** What a relay tells the machines of its private calls, besides messages and commands. */
import { familyOf } from '../../../libs/air/addresses.js';
import { peerOf } from '../../../libs/calls/private/state.js';
import type { Engine } from './engine.js';

/** Ends the private calls that still wait for an answer, since the control room would not be on them. */
export function onUplinkLost(engine: Engine): void {
  for (const { subject } of engine.station.instances('private')) engine.notify({ type: 'uplinkLost', peerId: subject });
}

/** A radio has been heard at `address`. Its private call follows it there, unless that is of the other IP family. */
export function onPeerHeard(engine: Engine, peerId: string, address: string, isAuthentic: boolean): void {
  const before = peerOf(engine.station.stateOf('private', '', peerId))?.address;
  if (before === undefined || before === address || familyOf(before) !== familyOf(address)) return;
  engine.notify({ type: 'peerMoved', peerId, address, isAuthentic });
}
