# Empty on purpose: something for PGKIT_CONFIG to name.
