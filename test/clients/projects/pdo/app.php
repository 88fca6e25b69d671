<?php

declare(strict_types=1);

function show(PDO $pdo, array $options): void
{
    $select = $pdo->prepare('SELECT * FROM note WHERE id > :least ORDER BY id', $options);
    $select->execute(['least' => 0]);
    echo implode(',', array_column($select->fetchAll(), 'body')), "\n";
}

$pdo = require 'database.php';
$pdo->beginTransaction();
$pdo->prepare('INSERT INTO note VALUES (?, ?, ?)')->execute([1, 'kept', '[1,2,3]']);
$pdo->commit();
$pdo->beginTransaction();
$pdo->pgsqlCopyFromArray('note', ["2\tundone\t[4,5,6]"]);
show($pdo, [PDO::ATTR_CURSOR => PDO::CURSOR_SCROLL]);
$pdo->rollBack();
show($pdo, [PDO::ATTR_EMULATE_PREPARES => true]);
