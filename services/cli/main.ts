#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { ConfigError } from '../../libs/config/user-file.js';
import { printable } from '../../libs/logging/printable.js';
import { EXIT } from './exit-codes.js';
import { addInitCommands } from './init/commands.js';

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

addInitCommands(program);

program
  .command('test-keys')
  .description('write key files for trying protected private calls and groups; this is not a KMS')
  .argument('[id...]', 'the MCPTT ID of every relay and radio that takes part')
  .option('--group <id...>', 'groups to make a key for: in the clear, and delivered to each of those users')
  .option('--out <folder>', 'where to write', '.')
  .option('--period <duration>', 'the length of a key period', '30d')
  .option('--periods <n>', 'how many, from the present one on', '3')
  .action(async (ids, options) => (await import('./test-keys.js')).testKeys(ids, options));

program
  .command('check')
  .description("check a service's YAML, a key file, a radio's document (.xml) or a roster (.csv); print its values")
  .argument('<file>')
  .action(async (file) => (await import('./check.js')).check(file));

program
  .command('radio')
  .description('be a radio, by hand or from a script on standard input; the defaults fit examples/relay.yaml')
  .option('--id <id>', 'its MCPTT ID (default: sip:radio-N@example.org, after the end of its address)')
  .option('--address <address>', 'its own IP address, or an interface name (default: 127.0.0.2)')
  .option('--port <port>', "the radios' UDP port (default: 8809)")
  .option('--group <id>', 'the group ID (default: sip:fire-1@example.org)')
  .option('--group-address <address>', "the group's multicast address (default: 239.255.0.1)")
  .option('--profile <profile>', 'standard (the default) or rel13-draft')
  .option('--service <service>', 'mcptt (the default) or mcvideo')
  .option('--organization <name>', 'the organization that its alerts name')
  .option('--user-ack', 'group calls and broadcasts wait for "accept"')
  .option('--confirm-mode', 'its group calls ask who accepts')
  .option('--timer <name=duration...>', 'timers, such as TFP2=10s')
  .option('--peer <id=ip...>', 'where other users are; the first is whom "private" calls by default')
  .option('--audio-port <port>', 'the RTP port of its own calls, and of its private ones (default: 20000)')
  .option('--floor-port <port>', 'the same for floor control (default: 20002)')
  .option('--floor-priority <n>', 'what "talk" asks for the floor with, from 0 (the default) to 255')
  .option('--octet-align', 'its own calls use the octet-aligned payload format')
  .option('--frames-per-packet <n>', 'frames of 20 ms in each RTP packet, from 1 (the default) to 12')
  .option('--keys <file>', 'its key file; it then protects the private calls that it places')
  .option('--security <policy>', 'with --keys: accept (the default) takes clear private calls too, require does not')
  .option('--group-keys <file>', "the group's key file; it then protects the group's speech and floor control")
  .option('--record <folder>', 'save every talk burst that it hears in this folder')
  .option('--record-format <format>', 'wav (the default) or awb')
  .action(async (options) => {
    process.exitCode = await (await import('./radio.js')).radio(options);
  });

program
  .command('simulate')
  .description('run scenarios on virtual time, and check what they expect')
  .argument('<file...>', 'scenarios in JSON or YAML')
  .option('--seed <n>', 'the seed of every random choice (default: 1)')
  .option('--runs <n>', 'run each file under this many consecutive seeds (default: 1)')
  .option('--diagram', 'write a Mermaid sequence diagram of each file, as NAME.mmd in the current folder')
  .option('--out <folder>', 'write the diagrams to this folder instead')
  .action(async (files, options) => {
    process.exitCode = (await import('./simulate.js')).simulate(files, options);
  });

program
  .command('decode')
  .description('show the MONP messages in hex, or in a pcap or pcapng capture')
  .argument('<hex-or-file...>', 'one message in hex; a capture; a file with one message on each line; or - for stdin')
  .option('--json', 'print one JSON object on each line')
  .option('--mcdata', 'with --json, add the content of each MCData carrier')
  .option('--profile <profile>', 'standard (the default) or rel13-draft')
  .option('--port <port>', 'the UDP port to look for in a capture (default: 8809)')
  .action(async (words, options) => {
    process.exitCode = await (await import('./decode.js')).decode(words, options);
  });

program
  .command('survey')
  .description('listen to radios without sending, report how they speak, and print a relay file to match')
  .argument('[file]', 'a pcap or pcapng capture, or - for one on stdin')
  .option('--interface <name>', "listen on this interface, or on the one with this address of this host's")
  .option('--duration <duration>', 'stop after this long, such as 10m (default: at Ctrl-C)')
  .option(
    '--group-address <address...>',
    'multicast addresses to join; needed only without tcpdump, or behind a switch',
  )
  .option('--port <port>', "the radios' UDP port (default: 8809); tcpdump and captures show other ports too")
  .option('--ignore <address...>', 'leave out what these addresses send, such as a running relay')
  .option('--no-tcpdump', 'only join the addresses of --group-address')
  .option('--json', 'print the findings and the relay file as one JSON object')
  .action(async (file, options) => {
    process.exitCode = await (await import('./survey.js')).survey(file, options);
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
