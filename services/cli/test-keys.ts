import { join } from 'node:path';
import { ConfigError } from '../../libs/config/user-file.js';
import { endOfKeys, formatKeyFile, KEY_PERIOD, MAX_PERIODS } from '../../libs/keying/key-file.js';
import { printable } from '../../libs/logging/printable.js';
import { periodAt } from '../../libs/mikey/keys.js';
import { issueTestKeys } from '../../libs/mikey/test-keys.js';
import { createFiles } from './init/files.js';
import { mcpttId, milliseconds, wholeNumber } from './options.js';

const KMS_URI = 'test-keys.invalid';
const NOTICE = 'For tests only: monp-gateway is not a KMS. Only the users of one run of test-keys can call each other.';

interface TestKeysFlags {
  out: string;
  period: string;
  periods: string;
}

export function testKeys(typedIds: string[], flags: TestKeysFlags): void {
  const userIds = [...new Set(typedIds)].map((id) => mcpttId('ID', id));
  const keyPeriod = milliseconds('--period', flags.period) / 1000;
  if (!Number.isInteger(keyPeriod) || keyPeriod < KEY_PERIOD.min || keyPeriod > 366 * 86_400) {
    throw new ConfigError(`--period: expected whole seconds from 1h to 366d, got "${flags.period}"`);
  }
  const count = wholeNumber('--periods', flags.periods, 1, MAX_PERIODS);
  const pathOf = (userId: string): string => join(flags.out, `${fileNameOf(userId)}.keys.yaml`);
  for (const userId of userIds) {
    const first = userIds.find((other) => pathOf(other) === pathOf(userId));
    if (first !== userId) throw new ConfigError(`${first} and ${userId} would share the file ${pathOf(userId)}`);
  }

  const domain = { uri: KMS_URI, keyPeriod, keyOffset: 0, uidForm: 'octets' } as const;
  const now = Date.now();
  const periodNos = Array.from({ length: count }, (_, index) => periodAt(now, domain) + index);
  const issued = issueTestKeys(userIds, periodNos, domain);
  createFiles(
    issued.map((each) => ({ path: pathOf(each.userId), text: `# ${NOTICE}\n${formatKeyFile(each)}`, secret: true })),
  );
  for (const each of issued) {
    console.log(printable(`${pathOf(each.userId)}: ${each.userId}, until ${endOfKeys(each, now)?.toISOString()}`));
  }
  console.error(NOTICE);
}

function fileNameOf(userId: string): string {
  return userId
    .toLowerCase()
    .replace(/^sips?:/, '')
    .replace(/^[.-]|[^\w.@-]/g, '_')
    .slice(0, 200);
}
