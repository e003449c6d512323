import { join } from 'node:path';
import { ConfigError } from '../../libs/config/user-file.js';
import { formatGroupKeyFile } from '../../libs/keying/group-key-file.js';
import { endOfKeys, formatKeyFile, KEY_PERIOD, MAX_PERIODS } from '../../libs/keying/key-file.js';
import { printable } from '../../libs/logging/printable.js';
import { Party } from '../../libs/mikey/exchange.js';
import { newGroupKey } from '../../libs/mikey/group-key.js';
import { identityIn, type KeyMaterial, periodAt } from '../../libs/mikey/keys.js';
import { issueTestKeys } from '../../libs/mikey/test-keys.js';
import { createFiles } from './init/files.js';
import { mcpttId, milliseconds, wholeNumber } from './options.js';

const KMS_URI = 'test-keys.invalid';
/** Who signs the messages that deliver a group's key. */
const GROUP_SERVER = 'sip:group-server@test-keys.invalid';
const NOTICE = 'For tests only: monp-gateway is not a KMS. Only the users of one run of test-keys can call each other.';

interface TestKeysFlags {
  group?: string[];
  out: string;
  period: string;
  periods: string;
}

interface KeyFile {
  name: string;
  /** Whose it is. */
  owner: string;
  text: string;
  remark: string;
}

export function testKeys(typedIds: string[], flags: TestKeysFlags): void {
  const userIds = [...new Set(typedIds)].map((id) => mcpttId('ID', id));
  const groupIds = [...new Set(flags.group)].map((id) => mcpttId('--group', id));
  if (userIds.length + groupIds.length === 0) throw new ConfigError("expected a user's ID, or --group and a group's");
  const keyPeriod = milliseconds('--period', flags.period) / 1000;
  if (!Number.isInteger(keyPeriod) || keyPeriod < KEY_PERIOD.min || keyPeriod > 366 * 86_400) {
    throw new ConfigError(`--period: expected whole seconds from 1h to 366d, got "${flags.period}"`);
  }
  const count = wholeNumber('--periods', flags.periods, 1, MAX_PERIODS);

  const domain = { uri: KMS_URI, keyPeriod, keyOffset: 0, uidForm: 'octets' } as const;
  const now = Date.now();
  const periodNos = Array.from({ length: count }, (_, index) => periodAt(now, domain) + index);
  const [server, ...users] = issueTestKeys([GROUP_SERVER, ...userIds], periodNos, domain);
  const signer = server && identityIn(server, periodAt(now, domain));
  const files = [
    ...users.map((user) => userFileOf(user, now)),
    ...(signer ? groupIds.flatMap((groupId) => groupFilesOf(groupId, userIds, new Party(signer), now)) : []),
  ];

  const pathOf = ({ name }: KeyFile): string => join(flags.out, `${name}.keys.yaml`);
  for (const file of files) {
    const first = files.find(({ name }) => name === file.name);
    if (first !== file) throw new ConfigError(`${first?.owner} and ${file.owner} would share the file ${pathOf(file)}`);
  }
  createFiles(files.map((file) => ({ path: pathOf(file), text: `# ${NOTICE}\n${file.text}`, secret: true })));
  for (const file of files) console.log(printable(`${pathOf(file)}: ${file.owner}, ${file.remark}`));
  console.error(NOTICE);
}

function userFileOf(material: KeyMaterial, now: number): KeyFile {
  const remark = `until ${endOfKeys(material, now)?.toISOString()}`;
  return { name: fileNameOf(material.userId), owner: material.userId, text: formatKeyFile(material), remark };
}

/** One new key: in the clear, which suits any member, and as a group server would deliver it to each. */
function groupFilesOf(owner: string, memberIds: string[], server: Party, now: number): KeyFile[] {
  const key = newGroupKey();
  const name = fileNameOf(owner);
  const delivered = memberIds.map((memberId) => ({
    name: `${name}.for.${fileNameOf(memberId)}`,
    owner,
    text: formatGroupKeyFile([{ mikey: server.deliver(key, memberId, now).toString('base64') }]),
    remark: `delivered to ${memberId}`,
  }));
  return [{ name, owner, text: formatGroupKeyFile([key]), remark: 'in the clear, for any member' }, ...delivered];
}

function fileNameOf(userId: string): string {
  return userId
    .toLowerCase()
    .replace(/^sips?:/, '')
    .replace(/^[.-]|[^\w.@-]/g, '_')
    .slice(0, 110);
}
