require_relative "database"

ActiveRecord::Tasks::DatabaseTasks.migrate
