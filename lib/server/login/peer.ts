import { z } from 'zod';
import { optionalPackage } from '../../optional-package.js';
import { checked } from '../check-settings.js';

/** Linux's SOL_SOCKET and SO_PEERCRED. The second has another number on PowerPC. */
const [SOL_SOCKET, SO_PEERCRED] = [1, process.arch === 'ppc64' ? 21 : 17];

/** Gives a reason if the user at the other end of a Unix socket may not be this role. */
export type PeerCheck = (descriptor: number, role: string) => string | undefined;

/** Node has no way to ask who is at the other end, so the C library is called. */
export async function loadPeerCheck(given: unknown = {}): Promise<PeerCheck> {
  const roles = new Map(Object.entries(checked('peer-roles', z.record(z.string(), z.array(z.string())), given)));
  const { default: koffi } = await optionalPackage('the login method peer', 'koffi', () => import('koffi'));
  const isLinux = process.platform === 'linux';
  const libc = koffi.load(isLinux ? 'libc.so.6' : 'libSystem.B.dylib');
  const getpwuid = libc.func('void *getpwuid(uint32_t uid)');
  const askSocket = libc.func(
    isLinux ? 'int getsockopt(int, int, int, void *, void *)' : 'int getpeereid(int, void *, void *)',
  );
  const userIdAt = (descriptor: number): number | undefined => {
    // Linux gives the process, the user and the group.
    const ids = new Uint32Array(3);
    const status: unknown = isLinux
      ? askSocket(descriptor, SOL_SOCKET, SO_PEERCRED, ids, Uint32Array.of(ids.byteLength))
      : askSocket(descriptor, ids, new Uint32Array(1));
    return status === 0 ? ids[isLinux ? 1 : 0] : undefined;
  };
  return (descriptor, role) => {
    const id = userIdAt(descriptor);
    const entry: unknown = id === undefined ? null : getpwuid(id);
    if (!entry) return `the system has no name for the user ${id ?? 'at the other end'}`;
    // The name is the entry's first field.
    const name = koffi.decode(entry, 'const char *') as string;
    return name === role || roles.get(name)?.includes(role) ? undefined : `the system's user is ${name}`;
  };
}
