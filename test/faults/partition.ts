import { execFileSync } from 'node:child_process';
import { onTestFinished } from 'vitest';

let tables = 0;

/**
 * Silently drops every TCP packet to or from these ports, until the result is called. Each partition has a table of its
 * own, because test files share the namespace.
 */
export function partition(...ports: number[]) {
  const table = `inet partition_${process.pid}_${++tables}`;
  const rules = ['sport', 'dport'].map((end) => `tcp ${end} { ${ports.join(', ')} } drop;`).join(' ');
  const input = `table ${table} { chain input { type filter hook input priority 0; ${rules} }; }`;
  execFileSync('nft', ['-f', '-'], { input });
  // Adding the table first makes healing twice harmless.
  const heal = () => void execFileSync('nft', [`add table ${table}; delete table ${table}`]);
  onTestFinished(heal);
  return heal;
}
