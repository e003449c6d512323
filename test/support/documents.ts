import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, scratchFolder } from './cli.js';

export type Edits = Record<string, (text: string) => string | Buffer>;

/** A copy of examples/documents, with these files changed or added. */
export function exampleDocuments(edits: Edits = {}) {
  const folder = scratchFolder();
  cpSync(join(ROOT, 'examples/documents'), folder, { recursive: true });
  for (const [name, edit] of Object.entries(edits)) {
    const file = join(folder, name);
    writeFileSync(file, edit(existsSync(file) ? readFileSync(file, 'utf8') : ''));
  }
  return folder;
}

/** Writes a relay's file that names every example document, with further keys for the relay and its first group. */
export function relayBeside(folder: string, keys = '', groupKeys = '') {
  const file = join(folder, 'relay.yaml');
  const lines = [
    'id: north',
    'address: 127.0.0.1',
    'dispatcher: 127.0.0.1:50051',
    'documents: [ue-initial-configuration.xml, user-profile.xml, service-configuration.xml, ue-configuration.xml]',
    `groups: [{ document: fire-1.xml, ${groupKeys} }, { document: fire-2.xml }]`,
    keys,
  ];
  writeFileSync(file, lines.join('\n'));
  return file;
}
