class CreateNote < ActiveRecord::Migration[6.1]
  def up
    enable_extension "vector"
    create_table :note, id: :integer, default: nil do |t|
      t.text :body, null: false
      t.vector :embedding, limit: 3
    end
    execute "ALTER TABLE note ENABLE ROW LEVEL SECURITY"
    execute "CREATE POLICY own_notes ON note TO app_writer USING (true)"
    execute "GRANT SELECT ON note TO app_reader"
  end
end
