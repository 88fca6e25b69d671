use v5.36;
use DBI;

my $db = DBI->connect('dbi:Pg:', '', '', { AutoCommit => 0, RaiseError => 1, PrintError => 0 });
# On its second run, the driver switches to a named statement.
my $select = $db->prepare('SELECT body FROM note WHERE id > ? ORDER BY id');
sub show { say join ',', $db->selectcol_arrayref($select, undef, 0)->@* }

$db->do('INSERT INTO note VALUES (?, ?, ?)', undef, 1, 'kept', '[1,2,3]');
$db->commit;
$db->ping or die 'the server does not answer a ping';
$db->do('COPY note FROM STDIN');
$db->pg_putcopydata("2\tundone\t[4,5,6]\n");
$db->pg_putcopyend;
show();
$db->rollback;
show();
$db->disconnect;
