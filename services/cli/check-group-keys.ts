/** What `check` says of groups' keys. Each answer is a list of remarks, and none quotes a key. */
import { ConfigError } from '../../libs/config/user-file.js';
import { keyOrReason, recipientOf } from '../../libs/keying/delivered-key.js';
import { formatGmkId, readGroupKeyFile } from '../../libs/keying/group-key-file.js';
import { protectedStreamsOf } from '../../libs/keying/group-keyring.js';
import { JOBS } from '../../libs/keying/jobs.js';
import { readKeyFile } from '../../libs/keying/key-file.js';
import type { GroupKey } from '../../libs/mikey/group-key.js';
import type { RelayConfig } from '../relay/config/schema.js';
import { warningIfShared } from './check-keys.js';

export function checkGroupKeyFile(file: string): string[] {
  const entries = readGroupKeyFile(file);
  const each = entries.map((entry) => ('id' in entry ? formatGmkId(entry.id) : 'a MIKEY-SAKKE message'));
  const unopened = entries.some((entry) => 'mikey' in entry);
  return [
    `${file} has a group's keys: ${each.join(', ')}.`,
    ...(unopened ? ["To see whether a message opens, check the relay's configuration that names this file."] : []),
    ...warningIfShared(file),
  ];
}

export function checkGroupKeys(config: RelayConfig): string[] {
  return config.groups.flatMap((group) => {
    const { id, keyFile } = group;
    const { audio, floor } = protectedStreamsOf(group);
    if (keyFile === undefined) return [];
    if (!audio && !floor)
      return `Warning: ${keyFile} is not read, because ${id} protects neither media nor floor control.`;
    const ids = readGroupKeyFile(keyFile).map((entry, index) => {
      const key = 'key' in entry ? entry : openDelivered(entry.mikey, config);
      if (typeof key === 'string') throw new ConfigError(`${keyFile}: key ${index + 1} cannot be opened: ${key}`);
      return formatGmkId(key.id);
    });
    const clear = audio
      ? 'floor control is in the clear, because protectFloor'
      : 'speech is in the clear, because protectMedia';
    return [
      `${id} is protected by ${keyFile}, with the GMK-IDs ${ids.join(', ')}.`,
      ...(audio && floor ? [] : [`Warning: on ${id}, ${clear} is false.`]),
      ...warningIfShared(keyFile),
    ];
  });
}

function openDelivered(mikey: string, { userId, privateCalls }: RelayConfig): GroupKey | string {
  const { keyFile } = privateCalls.security;
  if (!keyFile) return "that takes this relay's own keys; name their file as privateCalls.security.keyFile";
  const own = recipientOf(mikey, readKeyFile(keyFile, userId));
  return typeof own === 'string' ? own : keyOrReason(JOBS.openGroupKey(own, mikey));
}
