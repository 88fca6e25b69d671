import type { Statement } from '../../sql/statement.js';
import type { TemplaterHost } from '../../templater/templater-host.js';
import { Templater } from '../../templater/templater.js';
import { explainLoss, freezable } from './freezing.js';
import type { SessionParts } from './session-parts.js';
import type { StatementRunner } from './statement-runner.js';

/** The templater of an import's session. */
export function templaterFor(
  parts: SessionParts,
  runner: StatementRunner,
  apart: TemplaterHost<Statement>['apart'],
): Templater<Statement> {
  const { connection, context, undo, block } = parts;
  return new Templater({
    connection,
    rewindsSequences: true,
    commitsEachStatement: () => !block.isOpen,
    runAsWritten: (insert) => runner.run(insert),
    prepareCopy: (insert) => runner.prepareCopy(insert, true),
    copied({ rows, lastRows }, last) {
      context.tally.addTemplatedRows(rows);
      context.lastCount = { statement: last, tag: `INSERT 0 ${lastRows}` };
    },
    freezing: {
      async truncation(table) {
        if (context.continuesOnError || undo.awaitsCommit) return undefined;
        const found = await freezable(connection, undo.tables, table);
        return found?.rowsStandAlone ? found.truncation : undefined;
      },
      lost: (insert) => explainLoss(runner, insert),
    },
    apart,
  });
}
