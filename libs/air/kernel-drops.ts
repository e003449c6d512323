import { readFile } from 'node:fs/promises';

/** The datagrams that Linux dropped at the open sockets on a port, for want of buffer. Other systems give 0. */
export async function kernelDrops(port: number): Promise<number> {
  const tables = await Promise.all(
    ['udp', 'udp6'].map((name) => readFile(`/proc/net/${name}`, 'utf8').catch(() => '')),
  );
  return tables
    .flatMap((table) => table.split('\n'))
    .map((row) => row.trim().split(/\s+/))
    .filter(([, local = '']) => Number.parseInt(local.split(':')[1] ?? '', 16) === port)
    .reduce((sum, columns) => sum + Number(columns.at(-1)), 0);
}
