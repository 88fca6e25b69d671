description: permissive, and all that ties a dump to its old machine or host
extend: permissive
features:
  # What a dump expects to be there, or not to be there.
  schema: repair
  platform: repair
  # What belongs to the old machine.
  tablespace: repair
  locale: repair
  subscription: repair
  cluster: repair
  # What belongs to another version of PostgreSQL, or to the tool that wrote the file.
  setting: repair
  oids: repair
  version: repair
  search-path: repair
  generated-column: repair
  # A dump is written for a superuser, and a managed server has none.
  privilege: repair
