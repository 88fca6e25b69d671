description: Rejects grants, policies, row-level security and extensions
features:
  grant: reject
  revoke: reject
  policy: reject
  rls: reject
  extension: reject
