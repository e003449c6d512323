/** Plays a scenario and judges its expectations. */
import {
  type Expectation,
  type MessagesExpectation,
  type SameCallExpectation,
  type Scenario,
  type SentExpectation,
  STATE_KEYS,
  type StateExpectation,
} from './scenario.js';
import { type Happening, Stage } from './stage.js';

const MAX_LISTED_TIMES = 10;

/** An expectation that did not hold. */
export interface Failure {
  /** Its place in the scenario's list. */
  index: number;
  expected: string;
  found: string;
}

type Mismatch = Omit<Failure, 'index'>;

/** Within one millisecond the steps come first, then timers and arrivals, and the expectations last. */
export function play(scenario: Scenario, seed: number, watch?: (happening: Happening) => void): Failure[] {
  const voice =
    scenario.steps.some((step) => step.do === 'pressPtt') || scenario.expect.some((each) => 'floor' in each);
  const stage = new Stage({ ...scenario, voice }, seed, watch);
  for (const step of scenario.steps) stage.clock.schedule(step.at, () => stage.perform(step));

  const timeOf = (expectation: Expectation): number => ('at' in expectation ? expectation.at : scenario.until);
  const failures: Failure[] = [];
  for (const [index, expectation] of [...scenario.expect.entries()].sort(([, a], [, b]) => timeOf(a) - timeOf(b))) {
    stage.runUntil(timeOf(expectation));
    const mismatch = judge(expectation, stage);
    if (mismatch) failures.push({ index, ...mismatch });
  }
  stage.runUntil(scenario.until);
  return failures.sort((a, b) => a.index - b.index);
}

function judge(expectation: Expectation, stage: Stage): Mismatch | undefined {
  if ('sent' in expectation) return judgeSent(expectation, stage);
  if ('messages' in expectation) return judgeMessages(expectation, stage);
  return 'sameCall' in expectation ? judgeSameCall(expectation, stage) : judgeStates(expectation, stage);
}

function judgeStates(expectation: StateExpectation, stage: Stage): Mismatch | undefined {
  const { at, radio } = expectation;
  const states = stage.statesOf(radio);
  const keys = STATE_KEYS.filter((key) => expectation[key] !== undefined);
  if (keys.every((key) => expectation[key] === states[key])) return undefined;
  return {
    expected: `${radio} in ${keys.map((key) => `${key} ${expectation[key]}`).join(', ')} at ${at} ms`,
    found: keys.map((key) => `${key} ${states[key]}`).join(', '),
  };
}

function judgeMessages({ at, radio, messages }: MessagesExpectation, stage: Stage): Mismatch | undefined {
  const { length } = stage.radio(radio).shown.filter(({ message }) => message.type === 'SDS_OFF_NETWORK_MESSAGE');
  if (length === messages) return undefined;
  return { expected: `${radio} to have shown ${messages} messages at ${at} ms`, found: String(length) };
}

function judgeSameCall({ at, sameCall }: SameCallExpectation, stage: Stage): Mismatch | undefined {
  const members = new Map<string, string[]>();
  const NO_CALL = 'no call';
  for (const radio of sameCall) {
    const state = stage.radio(radio).stateOf('group');
    const call =
      state.name === 'S3' ? `call ${state.call.callId} of ${stage.nameOf(state.call.originatorId)}` : NO_CALL;
    members.set(call, [...(members.get(call) ?? []), radio]);
  }
  if (members.size === 1 && !members.has(NO_CALL)) return undefined;
  return {
    expected: `${sameCall.join(', ')} in one group call at ${at} ms`,
    found: [...members].map(([call, radios]) => `${radios.join(', ')} in ${call}`).join('; '),
  };
}

function judgeSent(expectation: SentExpectation, stage: Stage): Mismatch | undefined {
  const { radio, sent, from = 0, to = stage.clock.now, min = 0, max = Number.POSITIVE_INFINITY } = expectation;
  const client = stage.radio(radio);
  const times = [...client.sent, ...client.sentShortData]
    .filter(({ at, message }) => message.type === sent && at >= from && at <= to)
    .map(({ at }) => at);
  if (times.length >= min && times.length <= max) return undefined;
  const range = min === max ? min : `${min} ${Number.isFinite(max) ? `to ${max}` : 'or more'}`;
  const listed = times.slice(0, MAX_LISTED_TIMES).join(', ') + (times.length > MAX_LISTED_TIMES ? ', ...' : '');
  return {
    expected: `${radio} to send ${range} ${sent} from ${from} to ${to} ms`,
    found: times.length === 0 ? 'none' : `${times.length}, at ${listed} ms`,
  };
}
