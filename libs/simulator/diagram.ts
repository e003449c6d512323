import type { Step } from './scenario.js';
import type { Happening } from './stage.js';

/** Mermaid refuses a text of more than 50,000 characters unless it is configured otherwise. */
const MAX_CHARACTERS = 49_000;

/** Draws what happens on a stage as a Mermaid sequence diagram. */
export class Diagram {
  /** Names stay in labels, where they cannot be taken for Mermaid's keywords. */
  readonly #aliases: Map<string, string>;
  #text: string;
  #cutAt: number | undefined;

  constructor(title: string, radios: string[]) {
    this.#aliases = new Map(radios.map((name, index) => [name, `r${index + 1}`]));
    const participants = [...this.#aliases].map(([name, alias]) => `  participant ${alias} as ${escaped(name)}\n`);
    this.#text = `sequenceDiagram\n  title ${escaped(title)}\n${participants.join('')}`;
  }

  draw(happening: Happening): void {
    if (this.#cutAt !== undefined) return;
    const lines = this.#linesOf(happening).map((line) => `  ${line}\n`);
    const text = this.#text + lines.join('');
    if (text.length > MAX_CHARACTERS) this.#cutAt = happening.at;
    else this.#text = text;
  }

  toString(): string {
    if (this.#cutAt === undefined) return this.#text;
    return `${this.#text}  ${this.#note(`${this.#cutAt} ms: the rest is too long to draw`)}\n`;
  }

  #linesOf(happening: Happening): string[] {
    const time = `${happening.at} ms`;
    switch (happening.type) {
      case 'step': {
        const { step } = happening;
        return [this.#note(`${time}: ${describe(step)}`, 'radio' in step ? step.radio : undefined)];
      }
      case 'refused':
        return [this.#note(`no effect: ${happening.cause}`, happening.radio)];
      case 'states':
        return [this.#note(`${time}: ${happening.entered.join(' ')}`, happening.radio)];
      case 'floor': {
        const { event, radio } = happening;
        if (event.type === 'talker' || event.type === 'idle') return [];
        return [this.#note(`${time}: ${event.type}${'cause' in event ? ` (${event.cause})` : ''}`, radio)];
      }
      case 'sent': {
        const { radio, message, listeners } = happening;
        const detail = 'reason' in message ? message.reason : 'callType' in message && message.callType;
        const label = `${time}: ${message.type}${detail ? ` (${detail})` : ''}`.replaceAll('_', ' ');
        if (listeners.length === 0) return [this.#note(`${label}, with nobody in range`, radio)];
        return listeners.map(({ name, delays }) => {
          const arrow = `${this.#aliases.get(radio)}${delays.length === 0 ? '--x' : '->>'}${this.#aliases.get(name)}`;
          return `${arrow}: ${escaped(label + fateOf(delays))}`;
        });
      }
    }
  }

  /** Over one radio, or over them all. */
  #note(text: string, radio?: string): string {
    const span = radio === undefined ? `r1,r${this.#aliases.size}` : this.#aliases.get(radio);
    return `Note over ${span}: ${escaped(text)}`;
  }
}

function describe(step: Step): string {
  switch (step.do) {
    case 'partition':
      return `partition ${step.sets.map((set) => `(${set.join(', ')})`).join(' ')}`;
    case 'setAir':
      return `loss ${step.loss}, duplication ${step.duplication}, jitter ${step.jitterMs} ms`;
    case 'pressPtt':
      return `${step.do} (priority ${step.priority})`;
    case 'startPrivateCall':
      return `${step.do} to ${step.to} (${step.commencement}, ${step.callType})`;
    default:
      return 'callType' in step ? `${step.do} (${step.callType})` : step.do;
  }
}

function fateOf(delays: readonly number[]): string {
  if (delays.length === 0) return ', lost';
  return delays.length === 1 && delays[0] === 1 ? '' : `, heard after ${delays.join(' and ')} ms`;
}

/** Spells out as entity codes all that Mermaid or a browser could read as syntax, `wrap:` in front included. */
function escaped(text: string): string {
  return text.replace(/[^\p{L}\p{N} .,()_:-]|(?<!\d ms|no effect):|^ | $/gu, (sign) => `#${sign.codePointAt(0)};`);
}
