<?php

declare(strict_types=1);

// libpq takes the rest from PGHOST, PGPORT, PGDATABASE, PGUSER and PGPASSWORD.
return new PDO('pgsql:');
