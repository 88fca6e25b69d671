import fs from 'node:fs';
import path from 'node:path';
import { onTestFinished } from 'vitest';
import { makeCertificates } from './certificates.js';
import { tempFolder } from './folders.js';
import { start, succeed, until } from './processes.js';
import { freePort } from './stock-server.js';

const BASE = 'dc=example,dc=com';

/** Debian's slapd, with these users in `ou=people` and in `ou=guests`. Each has the password `pw`. */
export async function startDirectory(people: string[], guests: string[]) {
  const folder = tempFolder();
  await makeCertificates(folder, 'unused');
  const unit = (name: string, users: string[]) => [
    `dn: ou=${name},${BASE}\nobjectClass: organizationalUnit\nou: ${name}`,
    ...users.map(
      (user) =>
        `dn: uid=${user.replace(/[,+]/g, '\\$&')},ou=${name},${BASE}\nobjectClass: account\n` +
        `objectClass: simpleSecurityObject\nuid: ${user}\nuserPassword: pw`,
    ),
  ];
  const top = `dn: ${BASE}\nobjectClass: domain\ndc: example`;
  fs.writeFileSync(
    path.join(folder, 'all.ldif'),
    [top, ...unit('people', people), ...unit('guests', guests)].join('\n\n'),
  );
  const config = [
    ...['core', 'cosine'].map((name) => `include /etc/ldap/schema/${name}.schema`),
    'moduleload /usr/lib/ldap/back_mdb.so',
    // As some directories do, it takes a name without a password for an anonymous bind.
    'allow bind_anon_dn',
    `TLSCertificateFile ${folder}/server.crt\nTLSCertificateKeyFile ${folder}/server.key`,
    `database mdb\nsuffix ${BASE}\ndirectory ${folder}`,
    'access to * by users read by anonymous auth',
  ];
  fs.writeFileSync(path.join(folder, 'slapd.conf'), `${config.join('\n')}\n`);
  await succeed('/usr/sbin/slapadd', ['-f', 'slapd.conf', '-l', 'all.ldif'], { cwd: folder });

  // The certificate is for this address.
  const [plainUrl, secureUrl] = [`ldap://127.0.0.2:${await freePort()}`, `ldaps://127.0.0.2:${await freePort()}`];
  const args = ['-f', 'slapd.conf', '-d', 'none', '-h', `${plainUrl} ${secureUrl}`];
  const { child, finished, output } = start('/usr/sbin/slapd', args, { cwd: folder });
  onTestFinished(async () => {
    child.kill();
    await finished;
  });
  await until('slapd', () => output.stderr.includes('slapd starting'));
  return { plainUrl, secureUrl, folder, base: BASE };
}
