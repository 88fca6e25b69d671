require "active_record"
require "active_record/connection_adapters/postgresql_adapter"

# Without this the schema dumper leaves out a table that has such a column, as it does with the real pgvector.
module VectorType
  def initialize_type_map(map = type_map)
    super
    register_class_with_limit map, "vector", Class.new(ActiveRecord::Type::String) { define_method(:type) { :vector } }
  end
end
ActiveRecord::ConnectionAdapters::PostgreSQLAdapter.prepend VectorType
ActiveRecord::ConnectionAdapters::PostgreSQLAdapter::NATIVE_DATABASE_TYPES[:vector] = { name: "vector" }
ActiveRecord::ConnectionAdapters::TableDefinition.send(:define_column_methods, :vector)

ActiveRecord::Base.establish_connection(ENV.fetch("DATABASE_URL"))
