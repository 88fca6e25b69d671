// Logs in through libpq 18 with a token, which psql can only get from an issuer. Prints the role, or the error.
import koffi from 'koffi';
import { Buffer } from 'node:buffer';
import process from 'node:process';

const [library, connection, token] = process.argv.slice(2);
const BEARER_REQUEST = 1;
const libpq = koffi.load(library);
const Request = koffi.struct({ issuer: 'str', scope: 'str', async: 'void *', cleanup: 'void *', token: 'void *' });
const Hook = koffi.proto('int Hook(int kind, void *connection, void *request)');
const tokenBytes = Buffer.alloc(token.length + 1);
tokenBytes.write(token);

const hook = (kind, _connection, request) => {
  if (kind !== BEARER_REQUEST) return 0;
  process.stdout.write(`asked for ${koffi.decode(request, Request).scope}\n`);
  koffi.encode(request, koffi.offsetof(Request, 'token'), 'void *', koffi.address(tokenBytes));
  return 1;
};
libpq.func('void PQsetAuthDataHook(void *)')(koffi.register(hook, koffi.pointer(Hook)));

const session = libpq.func('void *PQconnectdb(str)')(connection);
const failure = libpq.func('str PQerrorMessage(void *)')(session);
const result = libpq.func('void *PQexec(void *, str)')(session, 'SELECT current_user');
process.stdout.write(failure || `${libpq.func('str PQgetvalue(void *, int, int)')(result, 0, 0)}\n`);
