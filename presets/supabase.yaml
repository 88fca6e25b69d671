description: permissive, with Supabase's roles and schemas in every database
extend: permissive
features:
  # Dumps of the platform create public again, and define objects that are already supplied.
  schema: repair
  platform: repair
platforms:
  - supabase
