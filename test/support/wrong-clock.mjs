/** Preloaded into a service. It moves the system clock, as that process sees it, by the milliseconds in a file. */
import { readFileSync } from 'node:fs';

const RealDate = Date;
const read = () => Number(readFileSync(process.env.WRONG_CLOCK_FILE, 'utf8'));
let errorMs = read();
setInterval(() => {
  errorMs = read();
}, 20).unref();

const now = () => RealDate.now() + errorMs;
globalThis.Date = new Proxy(RealDate, {
  construct: (target, args) => new target(...(args.length === 0 ? [now()] : args)),
  get: (target, name) => (name === 'now' ? now : target[name]),
});
