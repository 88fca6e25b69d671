import { generateKeyPairSync, randomBytes, sign, X509Certificate } from 'node:crypto';

const DAY_MS = 86_400_000;

const Tag = {
  integer: 0x02,
  bitString: 0x03,
  octetString: 0x04,
  oid: 0x06,
  printableString: 0x13,
  utcTime: 0x17,
  generalizedTime: 0x18,
  sequence: 0x30,
  set: 0x31,
  dnsName: 0x82,
  ipAddress: 0x87,
  version: 0xa0,
  extensions: 0xa3,
} as const;

const Oid = { commonName: '550403', subjectAltName: '551d11', ecdsaWithSha256: '2a8648ce3d040302' } as const;
const VERSION_3 = '02';
const LOOPBACK_ADDRESSES = ['7f000001', '1'.padStart(32, '0')];

/**
 * A certificate (RFC 5280) for loopback and `hostname`, followed by its key, in PEM. Node makes the key and the
 * signature. A library for the few fields around them takes half as long to load as a server takes to start.
 */
export function selfSignedPem(hostname: string, now: Date): string {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const algorithm = sequence(der(Tag.oid, hex(Oid.ecdsaWithSha256)));
  const name = sequence(
    der(Tag.set, sequence(der(Tag.oid, hex(Oid.commonName)), der(Tag.printableString, Buffer.from('localhost')))),
  );
  // Some clients refuse the whole certificate for one name that DNS could not have.
  const hostnames = new Set(['localhost', hostname].filter((each) => /^[a-z\d][a-z\d.-]*$/i.test(each)));
  const alternativeNames = sequence(
    ...Array.from(hostnames, (each) => der(Tag.dnsName, Buffer.from(each))),
    ...LOOPBACK_ADDRESSES.map((address) => der(Tag.ipAddress, hex(address))),
  );
  const content = sequence(
    der(Tag.version, der(Tag.integer, hex(VERSION_3))),
    // The first byte keeps the serial number positive, and in its shortest form.
    der(Tag.integer, hex('01'), randomBytes(15)),
    algorithm,
    name,
    sequence(time(now, -1), time(now, 3650)),
    name,
    publicKey.export({ type: 'spki', format: 'der' }),
    der(
      Tag.extensions,
      sequence(sequence(der(Tag.oid, hex(Oid.subjectAltName)), der(Tag.octetString, alternativeNames))),
    ),
  );
  // A bit string starts with the number of bits that it leaves unused.
  const signature = der(Tag.bitString, hex('00'), sign('sha256', content, privateKey));
  const certificate = new X509Certificate(sequence(content, algorithm, signature));
  return certificate.toString() + privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
}

/** For content of less than 64 KiB. */
function der(tag: number, ...parts: Buffer[]): Buffer {
  const content = Buffer.concat(parts);
  const { length } = content;
  const lengthBytes = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...lengthBytes]), content]);
}

function sequence(...parts: Buffer[]): Buffer {
  return der(Tag.sequence, ...parts);
}

function hex(digits: string): Buffer {
  return Buffer.from(digits, 'hex');
}

/** A year has two digits until 2049, and four from then on. */
function time(from: Date, days: number): Buffer {
  const date = new Date(from.getTime() + days * DAY_MS);
  const text = `${date.toISOString().replace(/\D/g, '').slice(0, 14)}Z`;
  return date.getUTCFullYear() < 2050
    ? der(Tag.utcTime, Buffer.from(text.slice(2)))
    : der(Tag.generalizedTime, Buffer.from(text));
}
