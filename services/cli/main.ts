#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { ConfigError } from '../../libs/config/load.js';
import { printable } from '../../libs/logging/printable.js';

const EXIT = { failure: 1, usage: 2 };

const { version, description } = createRequire(import.meta.url)('../../../package.json');

// Each command is imported when it runs, so that none pays for the dependencies of another.
const program = new Command('monp-gateway')
  .description(description)
  .version(version)
  .exitOverride()
  .showHelpAfterError();

program
  .command('demo')
  .description('play a short incident on this machine with a dispatcher, a relay and soft radios')
  .option('--port <port>', "the radios' UDP port")
  .action(async (options) => (await import('./demo.js')).demo(options));

program
  .command('relay')
  .description('join the radios at a scene and link them to a dispatcher')
  .requiredOption('-c, --config <file>', 'YAML configuration; MONP_RELAY_* variables override it')
  .action(async (options) => (await import('./relay.js')).relay(options));

program
  .command('dispatcher')
  .description('serve relays and control rooms')
  .requiredOption('-c, --config <file>', 'YAML configuration; MONP_DISPATCHER_* variables override it')
  .action(async (options) => (await import('./dispatcher.js')).dispatcher(options));

program
  .command('check')
  .description("check a service's YAML, a UE configuration (.xml) or a roster (.csv), and print its values")
  .argument('<file>')
  .action(async (file) => (await import('./check.js')).check(file));

program
  .command('decode')
  .description('show the MONP messages in hex, or in a pcap or pcapng capture')
  .argument('<hex-or-file...>', 'one message in hex; a capture; a file with one message on each line; or - for stdin')
  .option('--json', 'print one JSON object on each line')
  .option('--profile <profile>', 'standard (the default) or rel13-draft')
  .option('--port <port>', 'the UDP port to look for in a capture (default: 8809)')
  .action(async (words, options) => {
    process.exitCode = await (await import('./decode.js')).decode(words, options);
  });

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = explain(error);
}

function explain(error: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT.usage;
  const message = error instanceof Error ? error.message : String(error);
  console.error(message.split('\n').map(printable).join('\n'));
  return error instanceof ConfigError ? EXIT.usage : EXIT.failure;
}
