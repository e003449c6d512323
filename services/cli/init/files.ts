/** Writes files so that nothing is overwritten by accident, and a running service never reads half of one. */
import {
  closeSync,
  existsSync,
  fchmodSync,
  fchownSync,
  fsyncSync,
  mkdirSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { isScalar, isSeq, parseDocument, YAMLMap, YAMLSeq } from 'yaml';
import { readTextFile } from '../../../libs/config/text-file.js';
import { sameIgnoringCase } from '../../../libs/config/tree.js';
import { ConfigError } from '../../../libs/config/user-file.js';

export interface NewFile {
  path: string;
  text: string | Buffer;
  /** Only its owner may read it. */
  secret?: boolean;
}

/** Writes all of them, in order, or none. */
export function createFiles(files: NewFile[]): void {
  const taken = files.find(({ path }) => existsSync(path));
  if (taken) throw new ConfigError(`${taken.path} already exists, so nothing was written`);
  const written: string[] = [];
  try {
    for (const { path, text, secret } of files) {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text, { flag: 'wx', mode: secret ? 0o600 : 0o644, flush: true });
      written.push(path);
    }
  } catch (error) {
    for (const path of written) rmSync(path);
    throw error;
  }
}

/** Replaces a file in one step, keeping its owner and mode. The draft is also a lock, held while `produce` runs. */
export function replaceFile(file: string, produce: () => string): void {
  const path = realpathSync(file);
  const draft = `${path}.new`;
  if (existsSync(draft)) throw new Error(`${draft} exists: another init is at work, or else delete it`);
  const descriptor = openSync(draft, 'wx', 0o600);
  try {
    const { uid, gid, mode } = statSync(path);
    writeFileSync(descriptor, produce());
    fchownSync(descriptor, uid, gid);
    fchmodSync(descriptor, mode);
    fsyncSync(descriptor);
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft);
    throw error;
  } finally {
    closeSync(descriptor);
  }
}

/** The text of a valid YAML file after a change to the list under `key`, with its comments kept. */
export function withListChanged(file: string, key: string, change: (items: unknown[]) => unknown[]): string {
  const document = parseDocument<YAMLMap, false>(readTextFile(file).replaceAll('\u00a0', ' '));
  const map = document.contents ?? new YAMLMap();
  const pair = map.items.find((item) => isScalar(item.key) && sameIgnoringCase(String(item.key.value), key));
  const list = isSeq(pair?.value) ? pair.value : new YAMLSeq();
  list.items = change(list.items);
  list.flow = list.items.length === 0;
  map.set(pair?.key ?? key, list);
  return document.toString({ lineWidth: 0 });
}
