import { resolve, sep } from 'node:path';
import { Document, isMap, isScalar, isSeq } from 'yaml';
import { formatOrigin, isEmpty, type KeyPath, locate, type TreeNode } from '../../libs/config/tree.js';
import { printable } from '../../libs/logging/printable.js';
import { INHERITED_KEYS } from '../relay/config/derived.js';

/** The values as YAML, each with a comment that says where it came from. Files in `folder` are named without it. */
export function withOrigins(values: unknown, tree: TreeNode, folder: string): string {
  const document = new Document(values, { aliasDuplicateObjects: false });
  const annotate = (node: unknown, path: KeyPath): void => {
    if (isMap(node)) for (const { key, value } of node.items) annotate(value, [...path, String(key)]);
    else if (isSeq(node)) for (const [index, item] of node.items.entries()) annotate(item, [...path, index]);
    else if (isScalar(node)) node.comment = ` ${printable(originOf(path, tree, folder))}`;
  };
  annotate(document.contents, []);
  return document.toString({ lineWidth: 0 }).trimEnd();
}

function originOf(path: KeyPath, tree: TreeNode, folder: string): string {
  const inSection = path.slice(path[0] === 'groups' ? 2 : path[0] === 'privateCalls' ? 1 : 0);
  const places = INHERITED_KEYS.includes(String(inSection[0])) ? [path, inSection] : [path];
  const origin = places.map((place) => locate(tree, place).node).find((node) => node && !isEmpty(node))?.origin;
  if (origin === undefined) return 'default';
  const where = formatOrigin(origin);
  const prefix = [resolve(folder) + sep, folder + sep].find((each) => where.startsWith(each)) ?? '';
  return where.slice(prefix.length) + (origin.reading ? `, ${origin.reading}` : '');
}
