package main

import (
	"database/sql"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/lib/pq"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func migrate(db *sql.DB) {
	tx := must(db.Begin())
	must(tx.Exec("CREATE TABLE IF NOT EXISTS history (version integer PRIMARY KEY)"))
	if must(must(tx.Exec("INSERT INTO history VALUES ($1) ON CONFLICT DO NOTHING", 1)).RowsAffected()) > 0 {
		must(tx.Exec(string(must(os.ReadFile("migration.sql")))))
	}
	check(tx.Commit())
}

func show(query func(string, ...any) (*sql.Rows, error)) {
	var bodies []string
	rows := must(query("SELECT body, embedding FROM note ORDER BY id"))
	for rows.Next() {
		var body, embedding string
		check(rows.Scan(&body, &embedding))
		bodies = append(bodies, body)
	}
	check(rows.Err())
	fmt.Println(strings.Join(bodies, ","))
}

func use(db *sql.DB) {
	tx := must(db.Begin())
	must(tx.Exec("INSERT INTO note VALUES ($1, $2, $3)", 1, "kept", "[1,2,3]"))
	check(tx.Commit())

	tx = must(db.Begin())
	copyIn := must(tx.Prepare(pq.CopyIn("note", "id", "body", "embedding")))
	must(copyIn.Exec(2, "undone", "[4,5,6]"))
	check(copyIn.Close())
	show(tx.Query)
	check(tx.Rollback())
	show(db.Query)
}

func main() {
	db := must(sql.Open("postgres", os.Getenv("DATABASE_URL")))
	map[string]func(*sql.DB){"migrate": migrate, "use": use}[os.Args[1]](db)
	check(db.Close())
}
