import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DatabaseMetaData;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.sql.Types;
import java.util.Map;
import java.util.StringJoiner;

public class Notes {
  public static void main(String[] args) throws IOException, SQLException {
    Map<String, String> env = System.getenv();
    String url = "jdbc:postgresql://" + env.get("PGHOST") + ":" + env.get("PGPORT") + "/" + env.get("PGDATABASE");
    try (Connection connection = DriverManager.getConnection(url, env.get("PGUSER"), env.get("PGPASSWORD"))) {
      connection.setAutoCommit(false);
      switch (args[0]) {
        case "migrate" -> migrate(connection);
        case "describe" -> describe(connection.getMetaData());
        case "use" -> use(connection);
        default -> throw new IllegalArgumentException(args[0]);
      }
    }
  }

  static void migrate(Connection connection) throws IOException, SQLException {
    try (Statement statement = connection.createStatement()) {
      statement.execute("CREATE TABLE IF NOT EXISTS history (version integer PRIMARY KEY)");
      if (statement.executeUpdate("INSERT INTO history VALUES (1) ON CONFLICT DO NOTHING") == 0) return;
      for (String sql : Files.readAllLines(Path.of("migration.sql"))) statement.addBatch(sql);
      statement.executeBatch();
      for (var warning = statement.getWarnings(); warning != null; warning = warning.getNextWarning())
        if (!warning.getMessage().contains("speeds nothing up")) throw warning;
    }
    connection.commit();
  }

  static void describe(DatabaseMetaData meta) throws SQLException {
    print(meta.getTables(null, "public", "%", new String[] {"TABLE", "VIEW"}), "TABLE_NAME");
    print(meta.getColumns(null, "public", "note", "%"), "TYPE_NAME");
    print(meta.getPrimaryKeys(null, "public", "note"), "COLUMN_NAME");
    print(meta.getIndexInfo(null, "public", "note", false, true), "INDEX_NAME");
  }

  static void use(Connection connection) throws SQLException {
    try (PreparedStatement insert = connection.prepareStatement("INSERT INTO note (id, body) VALUES (?, ?)");
        PreparedStatement update = connection.prepareStatement("UPDATE note SET embedding = ? WHERE id = 1");
        PreparedStatement select = connection.prepareStatement("SELECT * FROM note ORDER BY id")) {
      add(insert, 1, "kept");
      // Enough runs for the driver to switch to a named statement.
      for (int last = 12; last >= 3; last--) {
        update.setObject(1, "[1,2," + last + "]", Types.OTHER);
        update.addBatch();
      }
      update.executeBatch();
      connection.commit();
      add(insert, 2, "undone");
      print(select.executeQuery(), "body");
      connection.rollback();
      print(select.executeQuery(), "body");
    }
  }

  static void add(PreparedStatement insert, int id, String body) throws SQLException {
    insert.setInt(1, id);
    insert.setString(2, body);
    insert.executeUpdate();
  }

  static void print(ResultSet rows, String column) throws SQLException {
    StringJoiner line = new StringJoiner(",");
    while (rows.next()) line.add(rows.getString(column));
    System.out.println(line);
  }
}
