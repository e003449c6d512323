/** `monp-gateway/simulator`: scenarios on virtual time. */

export { readScenario } from '../libs/config/scenario.js';
export { type Failure, play } from '../libs/simulator/play.js';
export type { Scenario } from '../libs/simulator/scenario.js';
export type { Happening } from '../libs/simulator/stage.js';
