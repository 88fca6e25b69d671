use v5.36;
use DBI;

# libpq takes the rest from PGHOST, PGPORT, PGDATABASE, PGUSER and PGPASSWORD.
my $db = DBI->connect('dbi:Pg:', '', '', { AutoCommit => 0, RaiseError => 1, PrintError => 0 });
$db->do('CREATE TABLE IF NOT EXISTS history (version integer PRIMARY KEY)');
if ($db->do('INSERT INTO history VALUES (?) ON CONFLICT DO NOTHING', undef, 1) > 0) {
    open my $file, '<', 'migration.sql' or die "migration.sql: $!";
    $db->do(join '', <$file>);
}
$db->commit;
$db->disconnect;
