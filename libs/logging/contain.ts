import type { Logger } from './logger.js';

/** Runs `work`, and answers undefined if it throws. `what` names it in the log. */
export type Contain = <Result>(work: () => Result, what?: string) => Result | undefined;

/** Keeps a defect that one input brings out from taking everything else down with it. */
export function containing(log: Logger, message: string): Contain {
  return (work, what) => {
    try {
      return work();
    } catch (error) {
      log.error({ what, err: error }, message);
      return undefined;
    }
  };
}
