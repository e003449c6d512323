/** Where the key thread starts. */
import { parentPort } from 'node:worker_threads';
import { JOBS, type Jobs } from './jobs.js';

parentPort?.on('message', ({ name, values }: { name: keyof Jobs; values: unknown[] }) => {
  parentPort?.postMessage(Reflect.apply(JOBS[name], undefined, values));
});
