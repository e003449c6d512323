// Prints each alarm that needs taking, and takes it. Usage: node take-alarms.mjs HOST:PORT
import { fileURLToPath } from 'node:url';
import { credentials, loadPackageDefinition } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';

const includeDirs = [fileURLToPath(new URL('../../proto', import.meta.url))];
const definition = loadSync('monp/gateway/v1/control_room.proto', { includeDirs, enums: String });
const { ControlRoomService } = loadPackageDefinition(definition).monp.gateway.v1;
// Without the option, gRPC sends even loopback to a proxy that the environment names.
const room = new ControlRoomService(process.argv[2], credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });

const say = (line) => process.stdout.write(`${line}\n`);

function take({ id, revision, kind, userId }) {
  // A user ID comes from a radio, so it is quoted.
  say(`${kind} from ${JSON.stringify(userId)}`);
  const command = { takeAlarm: { alarmId: id, revision, operator: 'node-client' } };
  room.sendCommand({ command }, (error) => say(error ? `refused: ${error.details}` : 'taken'));
}

function subscribe() {
  room
    .subscribe({ picture: true })
    .on('data', ({ notice }) => notice?.alarm?.handling === 'HANDLING_NEW' && take(notice.alarm))
    .on('error', (error) => {
      say(`subscribing again: ${error.details}`);
      setTimeout(subscribe, 1000);
    });
}

subscribe();
