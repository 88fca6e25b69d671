import { Random } from './random.js';
import { basics, manyRows, sequences } from './row-topics.js';
import { settings, settingsInFunctions, settingsInStatements, settingsInTriggers } from './setting-topics.js';
import type { Step, Topic } from './topic.js';
import {
  clock,
  cursors,
  deferredKeys,
  enums,
  procedures,
  temporaryTables,
  transactionIds,
} from './transaction-topics.js';

export interface Script {
  seed: number;
  onError: 'stop' | 'continue';
  objects: string[];
  /** Otherwise the script makes them itself. */
  objectsExist: boolean;
  statements: string[];
}

const TOPICS = [
  ...[settings, settings, settingsInStatements, settingsInFunctions, settingsInTriggers],
  ...[temporaryTables, cursors, enums, deferredKeys, clock, transactionIds, procedures, sequences, manyRows],
];

const GRANTS = [
  'GRANT ALL ON SCHEMA public, other TO PUBLIC',
  'GRANT ALL ON ALL TABLES IN SCHEMA public, other TO PUBLIC',
  'GRANT ALL ON ALL SEQUENCES IN SCHEMA public, other TO PUBLIC',
];

/** Each script keeps to a few topics: with all of them in it, one warning or error would hide the rest. */
export function randomScript(seed: number): Script {
  const random = new Random(seed);
  // Consecutive seeds take every topic in turn.
  const others = Array.from({ length: random.below(3) }, () => random.pick(TOPICS));
  const topics = [...new Set([basics, TOPICS.at(seed % TOPICS.length)!, ...others])];
  const onError = random.chance(50) ? 'stop' : 'continue';
  const writer = new Writer(random, topics, onError === 'continue' ? 12 : random.pick([0, 0, 4]));
  for (let parts = 6 + random.below(10); parts > 0; parts--) writer.part();
  return {
    seed,
    onError,
    objects: [...topics.flatMap(({ objects }) => objects), ...GRANTS],
    objectsExist: random.chance(60),
    statements: writer.statements,
  };
}

/** The statements of the file. The last one keeps it from ending in a transaction, which pgkit takes for an error. */
export function statementsOf({ objects, objectsExist, statements }: Script): string[] {
  return [...(objectsExist ? [] : objects), ...statements, 'COMMIT'];
}

export function textOf(statements: string[]): string {
  return statements.map((statement) => `${statement};\n`).join('');
}

class Writer {
  readonly statements: string[] = [];
  private steps = 0;

  /** `mistakes` is the percentage of steps that are meant to fail. */
  constructor(
    private readonly random: Random,
    private readonly topics: Topic[],
    private readonly mistakes: number,
  ) {}

  part(): void {
    const { random } = this;
    if (random.chance(35)) this.block();
    else if (random.chance(5)) this.write(['COMMIT', 'ROLLBACK']);
    else if (random.chance(this.mistakes / 2)) this.write(['SAVEPOINT a', 'COMMIT AND CHAIN']);
    else this.step(false);
    if (random.chance(60)) this.take('probes', false);
  }

  private block(): void {
    const { random } = this;
    const readOnly = random.chance(this.mistakes);
    if (readOnly) this.write(['BEGIN READ ONLY', 'START TRANSACTION READ ONLY']);
    else this.write(['BEGIN', 'BEGIN', 'START TRANSACTION', 'BEGIN READ WRITE']);
    this.body([]);
    while (random.chance(20)) {
      this.write(['COMMIT AND CHAIN', 'COMMIT AND CHAIN', 'ROLLBACK AND CHAIN']);
      this.body([]);
    }
    this.write(['COMMIT', 'COMMIT', 'COMMIT', 'END', 'ROLLBACK', 'ABORT']);
  }

  private body(savepoints: string[]): void {
    const { random } = this;
    for (let count = 1 + random.below(4); count > 0; count--) {
      if (savepoints.length < 2 && random.chance(20)) this.savepoint(savepoints);
      else if (random.chance(3)) this.write(this.mistakes > 0 ? ['BEGIN', 'SET TRANSACTION READ ONLY'] : ['BEGIN']);
      else this.step(true);
      if (random.chance(30)) this.take('probes', true);
    }
  }

  private savepoint(outer: string[]): void {
    const name = this.random.pick(['a', 'b']);
    this.write([`SAVEPOINT ${name}`]);
    this.body([...outer, name]);
    if (this.random.chance(50)) this.write([`ROLLBACK TO ${name}`, `ROLLBACK TO SAVEPOINT ${name}`]);
    if (this.random.chance(50)) this.write([`RELEASE ${name}`]);
  }

  private step(inBlock: boolean): void {
    this.take(this.random.chance(this.mistakes) ? 'mistakes' : 'steps', inBlock);
  }

  private take(kind: 'steps' | 'probes' | 'mistakes', inBlock: boolean): void {
    const { random } = this;
    const steps: Step[] = this.topics.flatMap((topic) => topic[kind]);
    if (steps.length > 0) this.statements.push(...[random.pick(steps)({ random, inBlock, n: ++this.steps })].flat());
  }

  private write(choices: string[]): void {
    this.statements.push(this.random.pick(choices));
  }
}
