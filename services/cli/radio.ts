import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { ConfigError, shortened } from '../../libs/config/user-file.js';
import { createLogger } from '../../libs/logging/logger.js';
import { FRAME_MS } from '../../libs/media/frame.js';
import { SoftRadio, type SoftRadioOptions } from '../radio/soft-radio.js';
import { EXIT } from './exit-codes.js';
import { AddressBook } from './radio/address-book.js';
import { complete, runLine } from './radio/commands.js';
import type { RadioContext } from './radio/context.js';
import { CommandRefused, TimedOut } from './radio/errors.js';
import { EventCounter } from './radio/event-counter.js';
import { narrateMessage, narrateReport } from './radio/messages.js';
import { type Narration, narrate } from './radio/narration.js';
import { type RadioFlags, readFlags } from './radio/options.js';
import { Recorder } from './radio/recorder.js';
import { identity } from './radio/status.js';
import { narrateFloor } from './radio/talk.js';
import { type Streams, Terminal } from './radio/terminal.js';

/** Returns the exit code, or throws a ConfigError for wrong usage. */
export async function radio(flags: RadioFlags, streams: Streams = process): Promise<number> {
  const { options, peers } = readFlags(flags);
  const recorder = new Recorder(flags);
  await checkAddressIsFree(options);
  const ending = new AbortController();
  const context: RadioContext = {
    radio: new SoftRadio(options, createLogger('radio', 'error')),
    addresses: new AddressBook(options.userId, peers),
    recorder,
    events: new EventCounter(),
    signal: ending.signal,
    say: (line) => terminal.say(line),
    quit(): void {
      ending.abort();
      terminal.close();
    },
  };
  const terminal = new Terminal(streams, (line) => complete(line, context), context.quit);
  let exitCode: number;
  try {
    follow(context, terminal);
    await context.radio.open();
    terminal.say(`On air: ${identity(context.radio)}, port ${options.port}`);
    if (terminal.interactive) terminal.say('Type "help" for the commands. Tab completes, and Ctrl-D quits.');
    exitCode = await runLines(context, terminal);
  } finally {
    context.quit();
    await context.radio.close();
    await recorder.finished;
  }
  return recorder.hasFailed ? Math.max(exitCode, EXIT.failure) : exitCode;
}

/** The sockets allow sharing, but two clients on one address would take each other's messages for their own. */
async function checkAddressIsFree({ address, port }: SoftRadioOptions): Promise<void> {
  const socket = createSocket(isIPv6(address) ? 'udp6' : 'udp4');
  try {
    await once(socket.bind(port, address), 'listening');
  } catch (error) {
    // Any other failure recurs when the radio opens, and is explained there.
    if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') return;
    throw new Error(`${address} port ${port} is in use, perhaps by a relay or another radio; choose another --address`);
  } finally {
    await once(socket.close(), 'close');
  }
}

function follow({ radio, addresses, recorder, events }: RadioContext, terminal: Terminal): void {
  const { userId } = radio.settings;
  const tell = (narration: Narration | undefined): void => {
    const [name, text] = narration ?? [];
    if (!name) return;
    terminal.say(`${new Date().toTimeString().slice(0, 8)} ${name}: ${text}`);
    events.add(name);
  };
  radio.on('heard', (message, source) => addresses.learn(message, source));
  radio.on('event', (event) => tell(narrate(event, userId)));
  radio.on('message', (message, source) => {
    addresses.note(message.senderId, source);
    tell(narrateMessage(message));
    radio.shortData.onRead(message);
  });
  radio.on('report', (report) => tell(narrateReport(report)));
  radio.on('floor', (event) => tell(narrateFloor(event, userId)));
  radio.on('mediaProblem', ({ message }) => terminal.warn(`No speech in this call: ${message}`));
  radio.on('burstHeard', (burst, frames) => {
    const recorded = recorder.keep(burst, frames);
    tell(['speech-heard', `${(frames.length * FRAME_MS) / 1000} s from ${burst.talker ?? 'an unknown user'}`]);
    recorded?.then(
      (file) => tell(['speech-saved', file]),
      (error: Error) => terminal.warn(`--record: ${error.message}`),
    );
  });
  radio.once('unreadable', ({ code, readableAs }, source) => {
    const cause = readableAs ? `it is in the ${readableAs} profile; see --profile` : code;
    terminal.warn(`Cannot read a message from ${source}: ${cause}. Any more like it are ignored.`);
  });
}

/** A script's mistakes show in the exit code. A person has seen them, and tried again. */
async function runLines(context: RadioContext, terminal: Terminal): Promise<number> {
  let exitCode = EXIT.success;
  for (let number = 1; !context.signal.aborted; number++) {
    const line = await terminal.readLine();
    if (line === undefined) break;
    try {
      await runLine(line, context);
    } catch (error) {
      if (context.signal.aborted) break;
      if (!(error instanceof ConfigError || error instanceof CommandRefused || error instanceof TimedOut)) throw error;
      terminal.warn(`${terminal.interactive ? '' : `line ${number}: `}${shortened(line.trim())}: ${error.message}`);
      if (terminal.interactive) continue;
      exitCode = Math.max(exitCode, error instanceof ConfigError ? EXIT.usage : EXIT.failure);
      // The lines that follow count on the event.
      if (error instanceof TimedOut) break;
    }
  }
  return exitCode;
}
