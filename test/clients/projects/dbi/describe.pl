use v5.36;
use DBI;

my $db = DBI->connect('dbi:Pg:', '', '', { RaiseError => 1, PrintError => 0 });
sub show ($rows, $column) { say join ',', map { $_->{$column} } $rows->fetchall_arrayref({})->@* }

show($db->table_info(undef, 'public', '%', 'TABLE,VIEW'), 'TABLE_NAME');
show($db->column_info(undef, 'public', 'note', '%'), 'COLUMN_NAME');
show($db->primary_key_info(undef, 'public', 'note'), 'COLUMN_NAME');
