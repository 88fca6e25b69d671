import fs from 'node:fs';
import path from 'node:path';
import { succeed } from './processes.js';

const CONFIG = '[ca]\ndefault_ca=own\n[own]\ndatabase=index.txt\ndefault_md=sha256\ndefault_crl_days=2\n';

/**
 * Writes two authorities, `ca` and `other`, and `server` and `client` signed by the first. `clean.crl` revokes nothing,
 * `revoked.crl` revokes the server, and the folders `clean` and `revoked` hold the same. The client's key is locked.
 */
export async function makeCertificates(folder: string, keyPassword: string): Promise<void> {
  const openssl = (args: string) => succeed('openssl', args.split(' '), { cwd: folder });
  const make = (name: string, rest: string) =>
    openssl(`req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -keyout ${name}.key -out ${name}.crt ${rest}`);
  const signed = '-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE';
  await make('ca', '-nodes -subj /CN=ca');
  await make('other', '-nodes -subj /CN=other');
  await make('server', `-nodes -subj /CN=server ${signed} -addext subjectAltName=DNS:localhost,IP:127.0.0.2`);
  await make('client', `-passout pass:${keyPassword} -subj /CN=by_cert ${signed}`);
  await openssl(
    `pkcs12 -export -in client.crt -inkey client.key -out client.p12 ` +
      `-passin pass:${keyPassword} -passout pass:${keyPassword}`,
  );

  fs.writeFileSync(path.join(folder, 'ca.cnf'), CONFIG);
  fs.writeFileSync(path.join(folder, 'index.txt'), '');
  const as = (name: string) => `ca -config ca.cnf -cert ${name}.crt -keyfile ${name}.key`;
  await openssl(`${as('other')} -gencrl -out other.crl`);
  await openssl(`${as('ca')} -gencrl -out clean.crl`);
  await openssl(`${as('ca')} -revoke server.crt`);
  await openssl(`${as('ca')} -gencrl -out revoked.crl`);
  for (const name of ['clean', 'revoked']) {
    fs.mkdirSync(path.join(folder, name));
    fs.copyFileSync(path.join(folder, `${name}.crl`), path.join(folder, name, 'list.crl'));
    await openssl(`rehash ${name}`);
  }
}
