import path from 'node:path';
import { expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { projectOf, type Files } from '../support/migration-projects.js';
import { succeed } from '../support/processes.js';
import { tool } from '../support/requirements.js';
import { pgkitServe } from './serve-command.js';

const CHANGESETS = `--liquibase formatted sql
--property name:one value:0 dbms:h2
--property name:one value:1
--changeset ada:table labels:first context:test
--comment: the table
CREATE TABLE t (a int);
INSERT INTO t VALUES (\${one}), (\${two})
--rollback DROP TABLE t;
--changeset ada:other dbms:mysql,oracle
DROP TABLE t;
--changeset ada:ignored ignore:true
DROP TABLE t;
--changeset ada:asked context:@test
DROP TABLE t;
--changeset "Ada L":index runInTransaction:false endDelimiter:/
CREATE INDEX CONCURRENTLY ON t (a)
/
INSERT INTO t VALUES (3)
/
--changeset ada:marked
--preconditions onFail:MARK_RAN
--precondition-sql-check expectedResult:0 SELECT count(*) FROM t
DROP TABLE t;
`;
const onChange = (value: number): string => `--liquibase formatted sql
--changeset ada:again runOnChange:true endDelimiter:/
--comment: no part of the checksum
--validCheckSum: 1:0
--preconditions onFail:HALT
--precondition-sql-check expectedResult:1 SELECT 1
-- Zoë's comment is a part of it, as is the value of a property.
INSERT INTO t\tVALUES (${value} + 0 * \${two}) /* and this */\r
/
--rollback DELETE FROM t;
`;

const FILES: Files = {
  'liquibase.properties': 'changeLogFile=db/master.xml\n',
  'db/master.xml': `<databaseChangeLog xmlns="http://www.liquibase.org/xml/ns/dbchangelog"
      xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="
      http://www.liquibase.org/xml/ns/dbchangelog http://www.liquibase.org/xml/ns/dbchangelog/dbchangelog-4.20.xsd">
    <property name="two" value="2"/>
    <include file="db/z.sql"/><include file="more.yaml" relativeToChangelogFile="true"/>
    </databaseChangeLog>`,
  'db/more.yaml': 'databaseChangeLog:\n  - includeAll:\n      path: db/all/\n',
  'db/z.sql': CHANGESETS,
  'db/all/10.sql': '-- liquibase formatted sql logicalFilePath:x\n-- changeset b:1\nINSERT INTO t VALUES (4)',
  'db/all/2.sql': 'INSERT INTO t VALUES (5)',
  'db/all/3.sql': onChange(6),
};
const HISTORY = 'SELECT filename, author, id, exectype FROM databasechangelog ORDER BY orderexecuted';

async function project() {
  const { db, url } = await pgkitServe();
  const cwd = projectOf(FILES);
  const { host, pathname, username, password } = new URL(url);
  const args = [`--url=jdbc:postgresql://${host}${pathname}`, `--username=${username}`, `--password=${password}`];
  // Secure parsing takes the XML schema from the jar.
  const env = {
    LIQUIBASE_ANALYTICS_ENABLED: 'false',
    LIQUIBASE_SHOW_BANNER: 'false',
    LIQUIBASE_SECURE_PARSING: 'true',
    JAVA_OPTS: '-XX:TieredStopAtLevel=1',
  };
  return {
    cwd,
    pgkit: async () => (await importDump(path.join(cwd, 'db'), db.target)).migrations,
    liquibase: () => succeed('liquibase', ['update', ...args], { cwd, env }),
    state: async () => [await db.value("SELECT string_agg(a::text, ' ') FROM t"), await db.rows(HISTORY)],
  };
}

// CI has no time to install and start it, so this runs only where the command is on the PATH.
test.runIf(tool('liquibase').met())(
  'Liquibase and pgkit write the same history, and each finds nothing after the other',
  async () => {
    const [ours, theirs] = [await project(), await project()];
    await ours.pgkit();
    await theirs.liquibase();
    const expected = await theirs.state();
    expect([expected[0], await ours.state()]).toEqual(['1 2 3 4 5 6', expected]);
    await ours.liquibase();
    expect([await theirs.pgkit(), await ours.state(), await theirs.state()]).toEqual([[], expected, expected]);

    // Each notices an edit to what the other has applied, and the other then finds nothing.
    projectOf({ 'db/all/3.sql': onChange(7) }, theirs.cwd);
    await theirs.pgkit();
    projectOf({ 'db/all/3.sql': onChange(8) }, theirs.cwd);
    await theirs.liquibase();
    expect([await theirs.pgkit(), (await theirs.state())[0]]).toEqual([[], '1 2 3 4 5 6 7 8']);
  },
);
