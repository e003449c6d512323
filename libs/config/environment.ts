import { alternativesOf, type Schema } from './shape.js';
import { lettersOf, nearest } from './suggest.js';
import { type KeyPath, locate, type Mistake, type Origin, type TreeNode, withNode } from './tree.js';
import { parseYaml } from './yaml.js';

/**
 * Kubernetes and Docker describe each Service or linked container in variables named after it, so one called
 * monp-relay shares our prefix. Its PORT is told from our own by the value.
 */
const SERVICE_LINK_NAME = /(^|_)(SERVICE_HOST$|SERVICE_PORT(_|$)|PORT_\d+_(TCP|UDP|SCTP)(_|$)|ENV_)/;
const SERVICE_LINK_SETTING = /^(\w+_)?(PORT=(tcp|udp|sctp):\/\/|NAME=\/[^/]+\/)/;

interface Target {
  path: KeyPath;
  schema: Schema;
}

/** Returns the tree with the variables that start with `prefix` laid over it. An empty variable counts as unset. */
export function applyEnvironment(
  tree: TreeNode,
  schema: Schema,
  prefix: string,
  env: NodeJS.ProcessEnv,
  mistakes: Mistake[],
): TreeNode {
  // In this order a list is set before its items, and item 9 before item 10.
  const variables = Object.keys(env)
    .filter((variable) => variable.startsWith(prefix))
    .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  let result = tree;
  for (const variable of variables) {
    const name = variable.slice(prefix.length);
    const text = env[variable]?.trim() ?? '';
    if (text === '' || SERVICE_LINK_SETTING.test(`${name}=${text}`)) continue;
    const origin = { source: variable };
    const target = findTarget(name.split('_'), schema, result, []);
    if (target) {
      result = override(result, target, text, origin, mistakes);
    } else if (!SERVICE_LINK_NAME.test(name)) {
      const suggestion = nearest(name, variableNames(schema, name.match(/(?<=_)\d+(?=_|$)/g) ?? []));
      const advice = suggestion ? `did you mean ${prefix}${suggestion}?` : `expected ${prefix} and the path of a key`;
      mistakes.push({ origin, path: [], message: `unknown variable; ${advice}` });
    }
  }
  return result;
}

/** An underscore may part two keys or two words of one key, so every split is tried. */
function findTarget(words: string[], schema: Schema, tree: TreeNode, path: KeyPath): Target | undefined {
  if (words.length === 0) return { path, schema };
  for (let count = 1; count <= words.length; count++) {
    for (const [step, child] of stepsNamed(words.slice(0, count).join('_'), schema, locate(tree, path).node)) {
      const target = findTarget(words.slice(count), child, tree, [...path, step]);
      if (target) return target;
    }
  }
  return undefined;
}

function stepsNamed(name: string, schema: Schema, node: TreeNode | undefined): [string | number, Schema][] {
  const isNamed = (key: string): boolean => lettersOf(key) === lettersOf(name);
  return alternativesOf(schema).flatMap((shape): [string | number, Schema][] => {
    if (shape.kind === 'list') return /^\d+$/.test(name) ? [[Number(name), shape.item]] : [];
    if (shape.kind !== 'map') return [];
    const declared = [...shape.keys].filter(([key]) => isNamed(key));
    if (declared.length > 0 || shape.others === undefined) return declared;
    const typed = node?.kind === 'map' ? node.entries.find(({ key }) => isNamed(key)) : undefined;
    return [[typed?.key ?? name.toLowerCase(), shape.others]];
  });
}

/** The names that a schema answers to, with `indexes` for the lists on the way down. */
function variableNames(schema: Schema, indexes: string[]): string[] {
  const under = (name: string, child: Schema, rest: string[]): string[] => [
    name,
    ...variableNames(child, rest).map((tail) => `${name}_${tail}`),
  ];
  return alternativesOf(schema).flatMap((shape) => {
    if (shape.kind === 'list') return under(indexes[0] ?? '0', shape.item, indexes.slice(1));
    if (shape.kind !== 'map') return [];
    return [...shape.keys].flatMap(([key, child]) =>
      under(key.replace(/(?<=[a-z\d])(?=[A-Z])/g, '_').toUpperCase(), child, indexes),
    );
  });
}

function override(
  tree: TreeNode,
  { path, schema }: Target,
  text: string,
  origin: Origin,
  mistakes: Mistake[],
): TreeNode {
  for (const [depth, step] of path.entries()) {
    const list = locate(tree, path.slice(0, depth)).node;
    const length = list?.kind === 'list' ? list.items.length : 0;
    if (typeof step === 'number' && step > length) {
      const message = `expected an index up to ${length}, which adds an item, got ${step}`;
      mistakes.push({ origin, path: path.slice(0, depth), message });
      return tree;
    }
  }
  // Only a list or a map is read as YAML: a password or "[::1]:80" needs no quoting.
  const structured = alternativesOf(schema).map(({ kind }) => kind === 'list' || kind === 'map');
  const isYaml = structured.every(Boolean) || (structured.some(Boolean) && /^[[{]/.test(text));
  const node: TreeNode | Mistake[] = isYaml
    ? parseYaml(text, () => origin)
    : { kind: 'scalar', origin, text, value: text };
  if (!Array.isArray(node)) return withNode(tree, path, node);
  mistakes.push(...node.map((mistake) => ({ ...mistake, path })));
  return tree;
}
