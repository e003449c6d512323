import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatGroupKeyFile, type GroupKeyEntry } from '../../libs/keying/group-key-file.js';
import { scratchFolder } from './cli.js';

export function groupKeyFileOf(...entries: GroupKeyEntry[]) {
  const file = join(scratchFolder(), 'group.keys.yaml');
  writeFileSync(file, formatGroupKeyFile(entries), { mode: 0o600 });
  return file;
}
