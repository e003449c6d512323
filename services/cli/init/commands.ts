/** `init` and its subcommands. What they do is imported when one runs. */
import type { Command } from 'commander';

const actions = (): Promise<typeof import('../init.js')> => import('../init.js');
const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

const DIR = ['--dir <folder>', 'the folder that init wrote', '.'] as const;
const DAYS = ['--days <n>', 'how long a certificate is valid', '730'] as const;
const IF_MISSING = ['--if-missing', 'succeed and change nothing if it is there already'] as const;
const HOST = 'a name or IP address of the dispatcher; repeat it for several';

export function addInitCommands(program: Command): void {
  // Otherwise init would take the options that it shares with its subcommands.
  program.enablePositionalOptions();
  const init = program
    .command('init')
    .description('write configurations, a CA, certificates and a token; later, add, revoke and renew them')
    .argument('[folder]', 'where to write', '.')
    .option('--host <name>', `${HOST}. Relays dial the first (default: localhost)`, repeated)
    .option('--relay <id>', "the first relay's ID", 'relay-1');
  withRelayOptions(init).action(async (folder, options) => (await actions()).init(folder, options));

  // Such an option would be taken by init itself, and the subcommand would quietly run without it.
  init.hook('preSubcommand', (_init, subcommand) => {
    const early = init.options.find((option) => init.getOptionValueSource(option.attributeName()) === 'cli');
    if (early) init.error(`error: give ${early.long} after "${subcommand.name()}"`);
  });

  withRelayOptions(init.command('relay [id]').description("add a relay's folder; only with --from is the ID optional"))
    .option('--dispatcher <host:port>', "what it dials (default: the dispatcher's first name and its port)")
    .option(...DIR)
    .action(async (id, options) => (await actions()).addRelay(id, options));

  init
    .command('token <name>')
    .description('add a token, and print it')
    .option('--role <role>', 'viewer or operator', 'viewer')
    .option('--group <id>', 'limit it to this group; repeat it for several (default: every group)', repeated)
    .option(...IF_MISSING)
    .option(...DIR)
    .action(async (name, options) => (await actions()).addToken(name, options));

  const revoke = init.command('revoke').description('shut out a token or a relay');
  revoke
    .command('token <name>')
    .description('remove a token')
    .option(...DIR)
    .action(async (name, options) => (await actions()).revokeToken(name, options));
  revoke
    .command('relay <id>')
    .description('deny every certificate that a relay has been given so far')
    .option(...DIR)
    .action(async (id, options) => (await actions()).revokeRelay(id, options));

  const renew = init.command('renew').description('replace a certificate and its key');
  renew
    .command('dispatcher')
    .description("replace the dispatcher's")
    .option('--host <name>', `${HOST} (default: those that it has)`, repeated)
    .option(...DAYS)
    .option(...DIR)
    .action(async (options) => (await actions()).renewDispatcher(options));
  renew
    .command('relay <id>')
    .description("replace a relay's; the old one works until it expires, unless it was revoked")
    .option(...DAYS)
    .option(...DIR)
    .action(async (id, options) => (await actions()).renewRelay(id, options));
}

function withRelayOptions(command: Command): Command {
  return command
    .option('--address <address>', "the relay's IP address or interface on the radios' network (default: 127.0.0.1)")
    .option('--user-id <id>', "the relay's MCPTT ID (default: sip:dispatch@example.org)")
    .option('--group <id=address>', 'repeat it for several (default: sip:fire-1@example.org=239.255.0.1)', repeated)
    .option('--from <folder>', "take the groups, the MCPTT ID and the rest from the radios' XML documents there")
    .option(...DAYS)
    .option(...IF_MISSING);
}
