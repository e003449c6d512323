/** `monp-gateway/simulator`: scenarios on virtual time. */

export { type Failure, play } from '../libs/simulator/play.js';
export type { Scenario } from '../libs/simulator/scenario.js';
export { readScenario } from '../libs/simulator/scenario-file.js';
export type { Happening } from '../libs/simulator/stage.js';
