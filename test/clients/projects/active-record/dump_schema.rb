require_relative "database"

ActiveRecord::SchemaDumper.dump
