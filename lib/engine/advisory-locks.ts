/** Any numbers would do, but commands of different versions have to agree on them. */
export const ADVISORY_LOCKS = {
  migrations: { key: 0x70676b6d, name: 'the lock that keeps two imports from applying one migration' },
  history: { key: 0x70676b68, name: 'the lock that keeps two commands from changing the history at once' },
  upgrade: { key: 0x70676b75, name: 'the lock that keeps two commands from upgrading one database' },
} as const;
