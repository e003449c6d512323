/** Sorts the files of a folder by what they hold: the radios' documents, keys, and everything else. */
import { type Dirent, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { readConfigFile } from '../../../libs/config/load.js';
import { locate } from '../../../libs/config/tree.js';
import { ConfigError, shortened } from '../../../libs/config/user-file.js';
import { holdsGroupKeys, type RadioDocument, readXml, recognise, select } from '../../../libs/provisioning/document.js';

const MAX_ENTRIES = 10_000;

export interface DocumentFolder {
  documents: RadioDocument[];
  /** A file of group keys need not name its group. */
  groupKeys: { file: string; groupId?: string; isXml: boolean }[];
  /** What a KMS issued to one user. */
  userKeys: { file: string; userId?: string }[];
  remarks: string[];
}

/** Subfolders are read too, as in a copy of an XCAP server's tree. Throws a ConfigError. */
export function readDocumentFolder(folder: string): DocumentFolder {
  const found: DocumentFolder = { documents: [], groupKeys: [], userKeys: [], remarks: [] };
  const mistakes: string[] = [];
  for (const file of filesIn(folder)) {
    const skip = (why: string): unknown => found.remarks.push(`Skipped ${file}: ${why}.`);
    const root = attempt(() => readXml(file));
    if (root instanceof ConfigError) {
      // To skip a damaged document would leave a group unheard.
      if (/\.xml$/i.test(file)) mistakes.push(`${root.message} (correct the file, or take it out of the folder)`);
      else if (!sortKeyFile(file, found)) skip('it is neither well-formed XML nor a key file');
      continue;
    }
    const document = recognise(file, root);
    if (document) found.documents.push(document);
    if (holdsGroupKeys(root)) {
      found.groupKeys.push({ file, groupId: select(root, 'list-service/@uri')[0]?.text, isXml: true });
    } else if (!document) skip(`<${shortened(root.name)}> is no document that a relay reads`);
  }
  if (mistakes.length > 0) throw new ConfigError(mistakes.join('\n'));
  return found;
}

function sortKeyFile(file: string, { groupKeys, userKeys }: DocumentFolder): boolean {
  const yaml = attempt(() => readConfigFile(file));
  if (yaml instanceof ConfigError || locate(yaml.tree, ['keys']).node?.kind !== 'list') return false;
  const userId = locate(yaml.tree, ['userId']).node;
  if (locate(yaml.tree, ['kms']).node)
    userKeys.push({ file, userId: userId?.kind === 'scalar' ? userId.text : undefined });
  else groupKeys.push({ file, isXml: false });
  return true;
}

/** Hidden files are left out, and a link to a folder is not followed. */
function filesIn(top: string): string[] {
  const [folders, files] = [[top], [] as string[]];
  for (const folder of folders) {
    for (const entry of entriesIn(folder).filter(({ name }) => !name.startsWith('.'))) {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) folders.push(path);
      else if (statSync(path, { throwIfNoEntry: false })?.isFile()) files.push(path);
    }
    if (folders.length + files.length > MAX_ENTRIES) {
      throw new ConfigError(
        `--from: expected at most ${MAX_ENTRIES} files in ${top}; put the documents in a folder of their own`,
      );
    }
  }
  return files.sort();
}

function entriesIn(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    throw new ConfigError(`--from: expected a folder that this user may read, got ${folder}`, { cause: error });
  }
}

function attempt<Result>(read: () => Result): Result | ConfigError {
  try {
    return read();
  } catch (error) {
    if (error instanceof ConfigError) return error;
    throw error;
  }
}
