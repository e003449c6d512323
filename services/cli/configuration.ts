import { dirname, resolve } from 'node:path';
import { type ConfigDocument, type Resolved, resolveTree } from '../../libs/config/load.js';
import type { TreeNode } from '../../libs/config/tree.js';
import { formatMistake } from '../../libs/config/wording.js';
import { withFilesFrom } from '../../libs/credentials/settings.js';
import type { Findings } from '../../libs/provisioning/provision.js';
import type { RedisTarget } from '../../libs/redis/target.js';
import { type DispatcherConfig, dispatcherConfig } from '../dispatcher/config.js';
import { relayConfig } from '../relay/config/config.js';
import { withDocuments } from '../relay/config/documents.js';
import type { RelayConfig } from '../relay/config/schema.js';

/** The notes say what was done with values of the radios' documents that could not be used as they stand. */
export function resolveRelay(
  { file, tree: typed }: { file: string; tree: TreeNode },
  env = process.env,
): Resolved<RelayConfig> & { notes: string[] } {
  const folder = dirname(file);
  const findings: Findings = { mistakes: [], notes: [] };
  const { config, tree } = resolveTree(typed, relayConfig, 'MONP_RELAY_', env, (all) =>
    withDocuments(all, folder, findings),
  );
  const { documents, ueConfiguration, groups, privateCalls } = config;
  return {
    config: {
      ...withServiceFiles(folder, config),
      documents: documents?.map((each) => resolve(folder, each)),
      ueConfiguration: ueConfiguration && resolve(folder, ueConfiguration),
      groups: groups.map((group) => ({
        ...withFilesFrom(folder, group),
        document: group.document && resolve(folder, group.document),
      })),
      privateCalls: { ...privateCalls, security: withFilesFrom(folder, privateCalls.security) },
    },
    tree,
    notes: [...new Set(findings.notes.map(formatMistake))],
  };
}

export function resolveDispatcher(document: ConfigDocument): Resolved<DispatcherConfig> {
  const { config, tree } = resolveTree(document.tree, dispatcherConfig, 'MONP_DISPATCHER_', process.env);
  const folder = dirname(document.file);
  return {
    config: {
      ...withFilesFrom(folder, withServiceFiles(folder, config)),
      httpTls: config.httpTls && withFilesFrom(folder, config.httpTls),
      roster: config.roster && resolve(folder, config.roster),
    },
    tree,
  };
}

export function resolveDispatcherConfig(document: ConfigDocument): DispatcherConfig {
  return resolveDispatcher(document).config;
}

function withServiceFiles<Config extends { redis?: RedisTarget | undefined; tls?: object | undefined }>(
  folder: string,
  config: Config,
): Config {
  return { ...config, redis: config.redis?.withFilesFrom(folder), tls: withFilesFrom(folder, config.tls) };
}
