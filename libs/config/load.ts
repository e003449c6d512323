import type { z } from 'zod';
import { conform } from './conform.js';
import { applyEnvironment } from './environment.js';
import { readTextFile } from './text-file.js';
import { isEmpty, type MapNode, type Mistake, plainValue, type TreeNode } from './tree.js';
import { type ConfigError, readingFile, report } from './user-file.js';
import { expectation, mistakesOf } from './wording.js';
import { parseYaml } from './yaml.js';

export interface ConfigDocument {
  readonly file: string;
  /** The plain YAML value, with its keys in the letter case typed. */
  readonly data: unknown;
  readonly tree: MapNode;
}

export interface Resolved<Config> {
  config: Config;
  tree: TreeNode;
}

/** Throws a ConfigError unless the file is YAML that holds keys and values. */
export function readConfigFile(file: string): ConfigDocument {
  const tree = parseYaml(
    readingFile(() => readTextFile(file)),
    (line) => ({ source: file, line }),
  );
  if (Array.isArray(tree)) throw reportInOrder(tree);
  if (tree.kind === 'map') return { file, data: plainValue(tree), tree };
  const got = isEmpty(tree) ? 'an empty file' : { list: 'a list', scalar: 'plain text' }[tree.kind];
  throw reportInOrder([{ origin: tree.origin, path: [], message: `expected lines of "key: value", got ${got}` }]);
}

/**
 * Lays the variables that start with `envPrefix` over the document and checks the result, throwing one ConfigError for
 * all mistakes. A message of the schema's own that reads "expected ..." gets what was typed added to it.
 */
export function resolveConfig<S extends z.ZodType>(
  document: ConfigDocument,
  schema: S,
  envPrefix: string,
  env: NodeJS.ProcessEnv,
): z.output<S> {
  return resolveTree(document.tree, schema, envPrefix, env).config;
}

/** The same, and the tree that says where each value came from. `complete` may add what was not typed. */
export function resolveTree<S extends z.ZodType>(
  typed: TreeNode,
  schema: S,
  envPrefix: string,
  env: NodeJS.ProcessEnv,
  complete = (tree: TreeNode): TreeNode => tree,
): Resolved<z.output<S>> {
  const mistakes: Mistake[] = [];
  const tree = complete(applyEnvironment(typed, schema, envPrefix, env, mistakes));
  const result = schema.safeParse(conform(tree, schema, [], mistakes), { error: expectation });
  if (result.success && mistakes.length === 0) return { config: result.data, tree };
  throw reportInOrder([...mistakes, ...(result.error?.issues ?? []).flatMap((issue) => mistakesOf(issue, tree))]);
}

/** In the order of the file, then the environment. */
function reportInOrder(mistakes: Mistake[]): ConfigError {
  const position = ({ origin }: Mistake): number => origin.line ?? Number.MAX_SAFE_INTEGER;
  return report(mistakes.toSorted((a, b) => position(a) - position(b)));
}
