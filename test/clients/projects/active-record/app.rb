require_relative "database"

class Note < ActiveRecord::Base
  self.table_name = "note"
end

def show
  puts Note.order(:id).map(&:body).join(",")
end

Note.create!(id: 1, body: "kept", embedding: "[1,2,3]")
Note.transaction do
  Note.create!(id: 2, body: "undone", embedding: "[4,5,6]")
  show
  raise ActiveRecord::Rollback
end
show
