import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readConfigFile, resolveConfig } from '../../../libs/config/load.js';
import { ROOT, scratchFolder } from '../../../test/support/cli.js';
import { relayConfig } from './config.js';

const RELAY_YAML = readFileSync(join(ROOT, 'examples/relay.yaml'), 'utf8');

test.each([
  ['TFP4: 40ms', 'TFP4: 40', /relay\.yaml:8: timers\.TFP4: expected a duration/],
  ['TFP4: 40ms', 'TFE2: 11s', /relay\.yaml:8: timers\.TFE2: expected 1ms to 10s/],
  ['TFP4: 40ms', 'TFE1: 4s', /timers\.TFE1: expected more than TFE2/],
  ['TFP4: 40ms', 'TFG14: 255s', /timers\.TFG14: .*in rel13-draft/],
  ['TFP4: 40ms', 'T233: 6s', /relay\.yaml:8: timers\.T233: expected 1ms to 5s/],
  ['port:', 'counters: { C201: 0 }\nport:', /counters\.C201: expected at least 1/],
  ['port:', 'prot:', /relay\.yaml:4: prot: .*port/],
  ['239.255.0.2', '10.0.0.2', /groups.*1.*address: expected a multicast address/],
  ['239.255.0.2', '239.255.0.1', /groups.*1.*address: .*another profile/],
  ['fire-2@', 'fire-1@', /groups.*1.*id: expected an ID that no other group has/],
  ['127.0.0.1:50051', 'dispatch.example.org:50051', /dispatcher: .*insecure: true/],
  ['address: 127.0.0.1', 'address: 0.0.0.0', /address: expected this host's own IP address/],
  ['port:', 'priorityPorts: 8805\nport:', /priorityPorts: .*none of which is `port`/],
  ['port:', 'radioSubnets: [192.0.2.0/33]\nport:', /radioSubnets.*expected a subnet/],
  ['port:', 'radios: [{ id: a }, { id: a }]\nport:', /radios.*1.*id: expected an ID that neither/],
  ['port:', 'radios: [{ id: a, address: 239.255.0.1 }]\nport:', /radios.*address: expected the radio's own/],
  ['port:', 'radios: [{ id: a, address: "2001:db8::1" }]\nport:', /radios.*address: .*IP family/],
  ['port:', 'radios: [{ id: a, profile: rel13-draft, service: mcvideo }]\nport:', /radios.*service: .*no MCVideo/],
  ['profile: rel13-draft', 'profile: rel13-draft, service: mcvideo', /groups.*1.*service: .*no MCVideo/],
])('a configuration with "%s" made "%s" is refused with file, key and what was expected', (right, wrong, message) => {
  const file = join(scratchFolder(), 'relay.yaml');
  writeFileSync(file, RELAY_YAML.replace(right, wrong));
  expect(() => resolveConfig(readConfigFile(file), relayConfig, 'MONP_RELAY_', {})).toThrow(message);
});
