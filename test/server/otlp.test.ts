import { once } from 'node:events';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { wantsOtlp } from '../../lib/server/otlp/otlp-log.js';
import { newDatabase } from '../support/database.js';
import { startPgkit, until } from '../support/processes.js';
import { PASSWORD, tryLogin } from '../support/server.js';

/** A server whose collector answers with this status, or never. */
async function serveWithCollector(status: number | undefined, env: NodeJS.ProcessEnv = {}) {
  const requests: { request: http.IncomingMessage; body: string }[] = [];
  const collector = http.createServer((request, response) => {
    void request.toArray().then((chunks) => {
      requests.push({ request, body: Buffer.concat(chunks).toString() });
      if (status) response.writeHead(status).end();
    });
  });
  await once(collector.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => collector.close().closeAllConnections());
  const endpoint = `http://127.0.0.1:${(collector.address() as AddressInfo).port}`;
  const { child, output, finished } = startPgkit(['serve', ...(await newDatabase()).flags, '--port', '0'], {
    env: { PGKIT_PASSWORD: PASSWORD, OTEL_EXPORTER_OTLP_ENDPOINT: endpoint, ...env },
  });
  const stop = () => (child.kill('SIGTERM'), finished);
  onTestFinished(() => stop().then(() => undefined));
  const url = await until('the URL', () => /postgres\S+/.exec(output.stdout)?.[0]);
  const logIn = (password: string) => tryLogin(url, { password });
  return { requests, output, stop, logIn };
}

test('the log goes to the endpoint, up to its last line', async () => {
  const { requests, stop, logIn } = await serveWithCollector(200, {
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    OTEL_EXPORTER_OTLP_HEADERS: 'x-team=db',
    OTEL_SERVICE_NAME: 'orders',
  });
  await until('the first request', () => requests[0]);
  await logIn('not-this-one');
  await stop();
  expect([requests[0]!.request.url, requests[0]!.request.headers['x-team']]).toEqual(['/v1/logs', 'db']);
  const logs = requests.flatMap(({ body }) => JSON.parse(body).resourceLogs);
  expect(logs[0].resource.attributes).toContainEqual({ key: 'service.name', value: { stringValue: 'orders' } });
  const warning = logs.flatMap((log) => log.scopeLogs[0].logRecords).find((record) => record.severityNumber === 13);
  expect(warning.attributes).toContainEqual({ key: 'pgkit.kind', value: { stringValue: 'login-failed' } });
  expect(JSON.stringify(logs)).not.toMatch(new RegExp(`not-this-one|${PASSWORD}`));
});

test('an endpoint that never answers holds up neither clients nor the end', async () => {
  const { requests, stop, logIn } = await serveWithCollector(undefined, { OTEL_EXPORTER_OTLP_TIMEOUT: '600000' });
  const { request } = await until('the first request', () => requests[0]);
  expect(request.headers['content-type']).toBe('application/x-protobuf');
  expect([await logIn('wrong'), await logIn(PASSWORD), (await stop()).status]).toEqual(['28P01', 'ok', 0]);
});

test('an endpoint that refuses is named in the log', async () => {
  const { output, logIn } = await serveWithCollector(401);
  await until('the warning', () => output.stderr.includes('the OTLP endpoint takes no logs: Unauthorized'));
  expect(await logIn(PASSWORD)).toBe('ok');
});

test('the standard variables say whether to export', () => {
  const endpoint = { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://localhost' };
  const cases = [
    ...[endpoint, { OTEL_EXPORTER_OTLP_LOGS_ENDPOINT: 'http://localhost' }, { OTEL_LOGS_EXPORTER: 'console, otlp' }],
    ...[{}, { ...endpoint, OTEL_LOGS_EXPORTER: 'none' }, { ...endpoint, OTEL_SDK_DISABLED: 'TRUE' }],
  ];
  expect(cases.map(wantsOtlp)).toEqual([true, true, true, false, false, false]);
});
