import type { BridgeAction, Scene } from '../relaying/bridge/scene.js';
import { type RelayStates, RelayStation } from '../relaying/station.js';
import { Client, type ClientOptions, type Environment } from './client.js';

/** What a real relay learns from its dispatcher, and a simulated one is told. */
interface Uplink {
  isUp: boolean;
  /** The other scenes, if the group is bridged. */
  elsewhere: readonly Scene[];
}

export class RelayClient extends Client<RelayStates> {
  declare readonly station: RelayStation;
  readonly uplink: Uplink;

  constructor(environment: Environment, options: Omit<ClientOptions, 'isRelay'>) {
    const uplink: Uplink = { isUp: true, elsewhere: [] };
    const host = { uplinkUp: () => uplink.isUp, elsewhere: () => uplink.elsewhere };
    super(environment, new RelayStation([options.settings], environment.random, host), { isRelay: true, ...options });
    this.uplink = uplink;
  }

  mirror(action: BridgeAction): void {
    this.carryOut(this.station.mirror(this.settings.groupId, action, this.now));
  }
}
