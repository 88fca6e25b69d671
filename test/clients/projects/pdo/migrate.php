<?php

declare(strict_types=1);

$pdo = require 'database.php';
$pdo->beginTransaction();
$pdo->exec('CREATE TABLE IF NOT EXISTS history (version integer PRIMARY KEY)');
$record = $pdo->prepare('INSERT INTO history VALUES (?) ON CONFLICT DO NOTHING');
$record->execute([1]);
if ($record->rowCount() > 0) {
    // Each is prepared on the server, as Laravel's migrations are.
    foreach (file('migration.sql') as $sql) {
        $pdo->prepare($sql)->execute();
    }
}
$pdo->commit();
