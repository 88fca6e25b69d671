description: Supplies missing roles and extensions
features:
  # A role that one of these names is created NOLOGIN, and the statement then takes effect.
  grant: repair
  revoke: repair
  policy: repair
  owner: repair
  role: repair
  # Bundled extensions install for real, others as stand-ins.
  extension: repair
  # ORMs replay the \restrict lines of a schema dump as if they were SQL.
  restrict: repair
