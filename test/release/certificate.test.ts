import { createPrivateKey, X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { startServer } from '../../lib/index.js';
import { selfSignedPem } from '../../lib/server/login/self-signed.js';
import { failureOf, newCluster } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit, succeed } from '../support/processes.js';
import { need, tool } from '../support/requirements.js';
import { tryLogin } from '../support/server.js';

const LOOPBACK = 'IP Address:127.0.0.1, IP Address:0:0:0:0:0:0:0:1';

test('a certificate is signed by its own key, whatever the length of the host name', () => {
  // Lengths of one, two and three bytes all occur.
  for (let length = 1; length <= 253; length++) {
    const hostname = 'h'.repeat(length);
    const pem = selfSignedPem(hostname, new Date());
    const certificate = new X509Certificate(pem);
    expect(certificate.subjectAltName).toBe(`DNS:localhost, DNS:${hostname}, ${LOOPBACK}`);
    expect(certificate.verify(certificate.publicKey)).toBe(true);
    expect(certificate.checkPrivateKey(createPrivateKey(pem))).toBe(true);
  }
});

test.for(['localhost', '', 'büro', "Ada's laptop"])('the host name "%s" adds no name', (hostname) => {
  expect(new X509Certificate(selfSignedPem(hostname, new Date())).subjectAltName).toBe(`DNS:localhost, ${LOOPBACK}`);
});

test.for([
  ['2026-03-01T12:00:00Z', 'Feb 28 12:00:00 2026 GMT', 'Feb 27 12:00:00 2036 GMT'],
  ['2045-03-01T12:00:00Z', 'Feb 28 12:00:00 2045 GMT', 'Feb 27 12:00:00 2055 GMT'],
] as const)('one made at %s is valid from the day before, for ten years', ([now, validFrom, validTo]) => {
  expect(new X509Certificate(selfSignedPem('h', new Date(now)))).toMatchObject({ validFrom, validTo });
});

test("Java's own parser reads it", async (context) => {
  need(context, tool('keytool'));
  const cwd = tempFolder({ 'tls.crt': new X509Certificate(selfSignedPem('host.example', new Date())).toString() });
  expect(await succeed('keytool', ['-printcert', '-file', 'tls.crt'], { cwd })).toContain('DNSName: host.example');
});

const otherKey = () => createPrivateKey(selfSignedPem('h', new Date())).export({ type: 'pkcs8', format: 'pem' });

test.for<[string, (file: string) => void]>([
  ['is cut short', (file) => fs.writeFileSync(file, selfSignedPem('h', new Date()).slice(0, 200))],
  [
    "has another's key",
    (file) => fs.writeFileSync(file, `${new X509Certificate(selfSignedPem('h', new Date()))}${otherKey()}`),
  ],
  ['cannot be read', (file) => fs.mkdirSync(file)],
])('a server whose certificate %s does not start, until that is deleted', async ([, damage]) => {
  const { dataDir } = await newCluster();
  const file = (name: string) => path.join(dataDir, 'server', name);
  fs.mkdirSync(file(''));
  damage(file('tls.pem'));

  expect((await failureOf(startServer({ dataDir, port: 0 }))).code).toBe('data-folder');
  const { status, stdout, stderr } = await pgkit(['serve', '--port', '0', '--data-dir', dataDir]);
  expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
  expect(stderr).toContain("error: cannot make or read the server's TLS certificate");
  expect(stderr).toContain('delete server/tls.pem');
  expect(stderr).not.toContain('listening');

  fs.rmSync(file('tls.pem'), { recursive: true });
  const server = await startServer({ dataDir, port: 0 });
  try {
    // It is there before any client has asked for it.
    const ssl = { ca: fs.readFileSync(file('tls.crt'), 'utf8') };
    expect(await tryLogin(server.url, { ssl, enableChannelBinding: true })).toBe('ok');
  } finally {
    await server.close();
  }
});
