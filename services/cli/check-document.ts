import { dirname } from 'node:path';
import { nodeOf, plainValue, type TreeNode, withNode } from '../../libs/config/tree.js';
import { report, shortened } from '../../libs/config/user-file.js';
import { formatMistake } from '../../libs/config/wording.js';
import { printable } from '../../libs/logging/printable.js';
import { type RadioDocument, readDocument, serviceOf } from '../../libs/provisioning/document.js';
import type { Section } from '../../libs/provisioning/elements.js';
import { type Findings, provision, type Target, unreadIn } from '../../libs/provisioning/provision.js';
import { withOrigins } from './check-origins.js';
import { resolveRelay } from './configuration.js';

const MAX_UNREAD_NAMES = 100;

/** Prints what one of the radios' documents gives, even if some of it is wrong, under the keys of a relay's YAML. */
export function checkDocument(file: string): void {
  const document = readDocument(file);
  const dialect: Omit<Target, 'section'> = { profiles: ['standard'], service: serviceOf(document) };
  const findings: Findings = { mistakes: [], notes: [] };
  const fill = (tree: TreeNode, section: Section): TreeNode =>
    provision(tree, [document], { section, ...dialect }, findings);
  const empty = nodeOf({}, { source: file });
  let tree = fill(empty, 'relay');
  if (document.kind === 'UE initial configuration') {
    // Each of its values is the same in a group and in a private call.
    tree = fill(fill(tree, 'group'), 'privateCalls');
  } else {
    const [group, privateCalls] = [fill(empty, 'group'), fill(empty, 'privateCalls')];
    if (group !== empty) tree = withNode(tree, ['groups', 0], group);
    if (privateCalls !== empty) tree = withNode(tree, ['privateCalls'], privateCalls);
  }
  const unread = unreadIn(document, dialect).slice(0, MAX_UNREAD_NAMES).map(shortened);
  const remarks = [
    `${file} is a ${document.kind}. It gives ${tree === empty ? 'no' : 'these'} values in the standard profile.`,
    ...(unread.length > 0 ? [`Not read: ${unread.join(', ')}.`] : []),
    ...new Set(findings.notes.map((note) => `Note: ${formatMistake(note)}.`)),
  ];
  for (const remark of remarks) console.log(`# ${printable(remark)}`);
  console.log(withOrigins(plainValue(tree), tree, dirname(file)));
  if (findings.mistakes.length > 0) throw report(findings.mistakes);
  tryOnRelay(document);
}

/** An address or an ID is judged by the relay's own schema. Throws a ConfigError. */
function tryOnRelay({ file, kind }: RadioDocument): void {
  const group = { id: 'group', address: '239.255.0.1' };
  const named = kind === 'group document' ? { groups: [{ document: file }] } : { groups: [group], documents: [file] };
  const keys = { id: 'relay', userId: 'relay', address: '127.0.0.1', dispatcher: '127.0.0.1:50051', ...named };
  resolveRelay({ file: '.', tree: nodeOf(keys, { source: file }) }, {});
}
