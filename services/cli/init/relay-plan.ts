/** Works out a relay's configuration from a folder of the radios' documents, and which files go with it. */
import { readFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { nodeOf, sameIgnoringCase } from '../../../libs/config/tree.js';
import { ConfigError } from '../../../libs/config/user-file.js';
import { readGroupKeyFile } from '../../../libs/keying/group-key-file.js';
import { readKeyFile } from '../../../libs/keying/key-file.js';
import { DOCUMENT_KINDS, type RadioDocument, select, serviceOf } from '../../../libs/provisioning/document.js';
import { USER_ID_PATH } from '../../../libs/provisioning/elements.js';
import { checkAbilities } from '../check-abilities.js';
import { resolveRelay } from '../configuration.js';
import { type DocumentFolder, readDocumentFolder } from './document-folder.js';
import type { NewFile } from './files.js';
import type { RelayKeys, RelayOptions } from './templates.js';

/** The subfolder of a relay's folder that holds the copies. */
const COPIES = 'documents';

export interface RelayPlan {
  keys: RelayKeys;
  /** With paths from the relay's folder. */
  copies: NewFile[];
  remarks: string[];
}

interface Group {
  id?: string;
  document?: RadioDocument;
  /** From --group. */
  address?: string;
  keys?: DocumentFolder['groupKeys'][number];
}

/** Throws a ConfigError unless a relay would start with the result. */
export function planFromFolder(folder: string, base: RelayKeys, options: RelayOptions): RelayPlan {
  const found = readDocumentFolder(folder);
  const { remarks } = found;
  const shared = sharedDocuments(found, options.userId);
  const profile = shared.find(({ kind }) => kind === 'user profile');
  const profileId = profile && textAt(profile, USER_ID_PATH);
  const userId = profileId ?? base.userId;
  const groups = groupsIn(found, options.group ? base.groups : []);
  if (groups.length === 0) {
    const why = `--from: ${folder} has no group document with an address; add one, or give --group ID=ADDRESS`;
    throw new ConfigError([...remarks, why].join('\n'));
  }
  pairKeys(found, groups, userId);
  const ownKeys = theOnly(
    found.userKeys.filter((keys) => keys.userId === userId),
    `a key file of ${userId}`,
    remarks,
  );
  for (const { file } of found.userKeys.filter((keys) => keys.userId !== userId)) {
    remarks.push(`Skipped ${file}: it has the keys of another user than ${userId}.`);
  }
  if (ownKeys) readKeyFile(ownKeys.file, userId);
  remarks.push(...missingPieces(groups, profile, userId, ownKeys !== undefined));

  const keysWith = (pathOf: (file: string) => string): RelayKeys & Record<string, unknown> => ({
    ...base,
    userId: profileId ? undefined : base.userId,
    groups: groups.map(({ id, document, address, keys }) => ({
      ...(document ? { document: pathOf(document.file) } : { id }),
      ...(document && serviceOf(document) === 'mcvideo' && { service: 'mcvideo' }),
      ...(address && { address }),
      ...(keys && { keyFile: pathOf(keys.file) }),
    })),
    ...(shared.length > 0 && { documents: shared.map(({ file }) => pathOf(file)) }),
    ...(ownKeys && { privateCalls: { security: { policy: 'accept', keyFile: pathOf(ownKeys.file) } } }),
  });
  // Tried on the originals, so that a mistake names the file to correct.
  const trial: unknown = JSON.parse(JSON.stringify(keysWith((file) => relative(folder, file))));
  const { config, notes } = resolveRelay(
    { file: join(folder, 'relay.yaml'), tree: nodeOf(trial, { source: 'init' }) },
    {},
  );

  const secrets = new Set([...found.groupKeys, ...found.userKeys].map(({ file }) => file));
  const copies = new Map<string, NewFile>();
  const keys = keysWith((file) => {
    // The reader of group keys knows XML by the file's extension.
    const extension =
      !/\.xml$/i.test(file) && found.groupKeys.some((each) => each.file === file && each.isXml) ? '.xml' : '';
    const path = join(COPIES, relative(folder, file) + extension);
    copies.set(path, { path, text: readFileSync(file), secret: secrets.has(file) });
    return path;
  });
  remarks.push(...notes.map((note) => `Note: ${note}.`), ...checkAbilities(config));
  return { keys, copies: [...copies.values()], remarks };
}

/** One of each kind. A fleet's folder has many user profiles, of which `userId` picks the relay's. */
function sharedDocuments({ documents, remarks }: DocumentFolder, userId?: string): RadioDocument[] {
  return DOCUMENT_KINDS.filter((kind) => kind !== 'group document').flatMap((kind) => {
    const all = documents.filter((document) => document.kind === kind);
    const own = all.filter((each) => kind !== 'user profile' || !userId || textAt(each, USER_ID_PATH) === userId);
    if (own.length < all.length)
      remarks.push(`Skipped the user profiles that are not of ${userId}: ${all.length - own.length}.`);
    if (own.length === 0) remarks.push(`There is no ${kind}, so its settings have their defaults.`);
    const fix = kind === 'user profile' && !userId ? "name the relay's user with --user-id" : undefined;
    return theOnly(own, `a ${kind}`, remarks, fix) ?? [];
  });
}

/** A group of --group gives its address to the document with its ID, or else stands alone. */
function groupsIn({ documents, remarks }: DocumentFolder, typed: Group[]): Group[] {
  const byId = new Map<string, RadioDocument[]>();
  for (const document of documents.filter(({ kind }) => kind === 'group document')) {
    const id = textAt(document, '@uri') ?? document.file;
    byId.set(id, [...(byId.get(id) ?? []), document]);
  }
  const described = [...byId].flatMap(([id, all]) => {
    const document = theOnly(all, `a group document of ${id}`, remarks);
    const address = typed.find((group) => group.id === id)?.address;
    if (address || (document && textAt(document, 'off-network-IP-multicast-address'))) return { id, document, address };
    const why = `${document?.file} has no <off-network-IP-multicast-address>`;
    remarks.push(`Warning: the relay will not serve ${id}, because ${why}. To serve it, give --group ${id}=ADDRESS.`);
    return [];
  });
  return [...described, ...typed.filter(({ id = '' }) => !byId.has(id))];
}

function pairKeys({ groupKeys, remarks }: DocumentFolder, groups: Group[], userId = ''): void {
  const owners = groupKeys.map(({ file, groupId }) => {
    const [owner, rival] = groups.filter((group) => (groupId ? group.id === groupId : isNamedFor(file, group, userId)));
    if (owner && !rival) return owner;
    const why = groupId
      ? `the relay does not serve ${groupId}`
      : 'its name is not that of one group, as in fire-1.keys.yaml';
    remarks.push(`Skipped the group keys in ${file}: ${why}.`);
    return undefined;
  });
  for (const group of groups) {
    const all = groupKeys.filter((_, index) => owners[index] === group);
    // test-keys writes one key twice: for any member, and for this one.
    const delivered = all.filter(({ file }) => basename(file).includes('.for.'));
    group.keys = theOnly(delivered.length > 0 ? delivered : all, `a key file of ${group.id}`, remarks);
  }
}

/** Keys that name no group go by the file's name, which may be that of the group's document, or its ID whole or in part. */
function isNamedFor(file: string, { id = '', document }: Group, userId: string): boolean {
  const stemOf = (path: string): string => basename(path).replace(/(\.keys)?(\.\w+)?$/i, '');
  const [group = '', user] = [id, userId].map((uri) => uri.replace(/^\w+:/, ''));
  const names = [group, group.replace(/@.*/, ''), `${group}.for.${user}`, stemOf(document?.file ?? '')];
  return names.some((name) => sameIgnoringCase(name, stemOf(file)));
}

function* missingPieces(
  groups: Group[],
  profile: RadioDocument | undefined,
  userId: string | undefined,
  hasOwnKeys: boolean,
): Generator<string> {
  yield `The control room appears on air as ${userId}. No radio may have that ID; --user-id chooses another.`;
  for (const { text } of profile ? select(profile.body, 'OffNetwork/MCPTTGroupInfo/entry/uri-entry') : []) {
    if (groups.some(({ id }) => id === text)) continue;
    yield `Warning: the user profile lists ${text}, which the relay will not serve. Add its group document, or give --group ${text}=ADDRESS.`;
  }
  for (const { id, keys } of groups) {
    const isDelivered = keys && (keys.isXml || readGroupKeyFile(keys.file).some((entry) => 'mikey' in entry));
    if (!isDelivered || hasOwnKeys) continue;
    yield `Warning: the keys of ${id} open only with the keys of ${userId}. Name that file as privateCalls.security.keyFile.`;
  }
}

/** Exact copies count as one. */
function theOnly<Item extends { file: string }>(
  [first, ...others]: Item[],
  what: string,
  remarks: string[],
  fix = 'take one of them out of the folder',
): Item | undefined {
  if (first === undefined) return undefined;
  for (const { file } of others) {
    if (!readFileSync(file).equals(readFileSync(first.file))) {
      throw new ConfigError(`${first.file} and ${file} are each ${what}, and they differ; ${fix}`);
    }
    remarks.push(`Skipped ${file}: it is a copy of ${first.file}.`);
  }
  return first;
}

function textAt({ body }: RadioDocument, path: string): string | undefined {
  return select(body, path)[0]?.text || undefined;
}
