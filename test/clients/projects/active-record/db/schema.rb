ActiveRecord::Schema.define(version: 1) do

  # These are extensions that must be enabled in order to support this database
  enable_extension "plpgsql"
  enable_extension "vector"

  create_table "note", id: :integer, default: nil, force: :cascade do |t|
    t.text "body", null: false
    t.vector "embedding", limit: 3
  end

end
