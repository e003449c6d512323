/** Lays the radios' documents that a relay's configuration names under what was typed in it. */
import { resolve } from 'node:path';
import { z } from 'zod';
import { SERVICES } from '../../../libs/calls/carrier.js';
import { conform } from '../../../libs/config/conform.js';
import { isTyped, type KeyPath, locate, nodeOf, type TreeNode, withNode } from '../../../libs/config/tree.js';
import { report } from '../../../libs/config/user-file.js';
import { PROFILES } from '../../../libs/monp/messages.js';
import { type RadioDocument, readDocument, select } from '../../../libs/provisioning/document.js';
import { USER_ID_PATH } from '../../../libs/provisioning/elements.js';
import { type Findings, provision } from '../../../libs/provisioning/provision.js';
import { dialectOfRadio, INHERITED_KEYS, profilesOfRadios } from './derived.js';
import { relayKeys } from './schema.js';

const text = z.string().optional().catch(undefined);
const profile = z.enum(PROFILES);
const service = z.enum(SERVICES);
const dialect = z.object({ profile, service }).partial().catch({});
const group = z
  .object({ document: text, profile: profile.catch('standard'), service: service.catch('mcptt') })
  .catch({ profile: 'standard', service: 'mcptt' });

/** The keys that say which documents to read, and how. Their mistakes are left for the whole schema to report. */
const outline = z.object({
  userId: text,
  ueConfiguration: text,
  documents: z.array(z.string()).catch([]),
  groups: z.array(group).catch([]),
  privateCalls: dialect,
  radios: z.array(dialect).catch([]),
});

type Outline = z.output<typeof outline>;

/** Paths are relative to `folder`. Throws a ConfigError. */
export function withDocuments(typed: TreeNode, folder: string, findings: Findings): TreeNode {
  const keys = outline.parse(conform(typed, relayKeys, [], []));
  const shared = readShared(typed, keys, folder, findings);
  if (shared.length === 0 && keys.groups.every(({ document }) => document === undefined)) return typed;

  const userId = keys.userId ?? shared.flatMap(({ body }) => select(body, USER_ID_PATH))[0]?.text;
  const sectionAt = (...path: KeyPath): TreeNode => locate(typed, path).node ?? nodeOf({}, typed.origin);
  const inherited = INHERITED_KEYS.reduce((all, key) => withNode(all, [key], sectionAt(key)), nodeOf({}, typed.origin));
  const ofRadios = { profiles: profilesOfRadios(keys), service: dialectOfRadio(keys).service, userId };

  const groups = keys.groups.map(({ document: file, profile, service }, index) => {
    const own = file === undefined ? undefined : readDocument(resolve(folder, file));
    const target = { section: 'group' as const, profiles: [profile], service, userId, inherited };
    const filled = provision(sectionAt('groups', index), own ? [own, ...shared] : shared, target, findings);
    const message = own && whatIsLacking(own, filled);
    if (message) findings.mistakes.push({ origin: { source: own.file, line: own.body.line }, path: [], message });
    return filled;
  });
  const privateCalls = provision(
    sectionAt('privateCalls'),
    shared,
    { section: 'privateCalls', inherited, ...ofRadios },
    findings,
  );
  const relay = withNode(
    provision(typed, shared, { section: 'relay', ...ofRadios }, findings),
    ['privateCalls'],
    privateCalls,
  );
  if (findings.mistakes.length > 0) throw report(findings.mistakes);
  return groups.length === 0
    ? relay
    : withNode(relay, ['groups'], { kind: 'list', origin: sectionAt('groups').origin, items: groups });
}

/** The documents that are not of one group. */
function readShared(typed: TreeNode, keys: Outline, folder: string, { mistakes }: Findings): RadioDocument[] {
  const named = keys.documents.map((file, index): [string, KeyPath] => [file, ['documents', index]]);
  if (keys.ueConfiguration !== undefined) named.push([keys.ueConfiguration, ['ueConfiguration']]);
  const documents: RadioDocument[] = [];
  for (const [file, path] of named) {
    const document = readDocument(resolve(folder, file));
    const first = documents.find(({ kind }) => kind === document.kind);
    const refuse = (message: string): unknown => mistakes.push({ origin: locate(typed, path).origin, path, message });
    if (document.kind === 'group document')
      refuse(`this is a group document; list it under groups, as { document: ${file} }`);
    else if (first) refuse(`${first.file} is a ${first.kind} too; remove one of the two`);
    else documents.push(document);
  }
  if (mistakes.length > 0) throw report(mistakes);
  return documents;
}

function whatIsLacking({ kind }: RadioDocument, group: TreeNode): string | undefined {
  if (kind !== 'group document') return `expected a group document, got a ${kind}; list it under documents instead`;
  if (!isTyped(group, ['id']))
    return "expected the group's ID as the uri of <list-service>; add it, or set id beside document";
  if (isTyped(group, ['address'])) return undefined;
  return 'expected <off-network-IP-multicast-address>; add it, or set address beside document';
}
