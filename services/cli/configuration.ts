import { type ConfigDocument, resolveConfig } from '../../libs/config/load.js';
import { type DispatcherConfig, dispatcherConfig } from '../dispatcher/config.js';
import { type RelayConfig, relayConfig } from '../relay/config.js';
import { withUeConfiguration } from '../relay/ue-configuration.js';

export function resolveRelayConfig(document: ConfigDocument): RelayConfig {
  return withUeConfiguration(resolveConfig(document, relayConfig, 'MONP_RELAY_', process.env), document.file);
}

export function resolveDispatcherConfig(document: ConfigDocument): DispatcherConfig {
  return resolveConfig(document, dispatcherConfig, 'MONP_DISPATCHER_', process.env);
}
