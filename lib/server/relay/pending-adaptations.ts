import type { Adaptation } from '../../compat/compat-types.js';

interface Pending {
  adaptation: Adaptation;
  isBeforeSavepoint: boolean;
  /** The replies do not tell whether it was rolled back. */
  isInDoubt: boolean;
}

/** Holds what compat has done in a session until its transaction commits, going by the engine's replies. */
export class PendingAdaptations {
  private pending: Pending[] = [];
  /** If the session is idle next, its transaction has been rolled back. */
  private hasFailed = false;

  constructor(
    private readonly report: (adaptation: Adaptation) => void,
    private readonly roleExists: (name: string) => Promise<boolean>,
    private readonly onAdded: (adaptation: Adaptation) => void,
  ) {}

  get isEmpty(): boolean {
    return this.pending.length === 0;
  }

  /** One that is made inside a client's DO block is in doubt, since an exception handler there may undo it. */
  readonly add = (adaptation: Adaptation, isInDoubt = false): void => {
    this.pending.push({ adaptation, isBeforeSavepoint: false, isInDoubt });
    this.onAdded(adaptation);
  };

  completed(tag: string): void {
    this.hasFailed = tag === 'ROLLBACK';
    if (tag === 'COMMIT') this.commit();
    if (tag === 'SAVEPOINT') for (const entry of this.pending) entry.isBeforeSavepoint = true;
    if (tag !== 'ROLLBACK') return;
    // ROLLBACK TO has the same tag.
    this.pending = this.pending.filter(({ isBeforeSavepoint }) => isBeforeSavepoint);
    for (const entry of this.pending) entry.isInDoubt = true;
  }

  failed(): void {
    this.hasFailed = true;
  }

  ready(transactionStatus: string): void {
    if (transactionStatus === 'I' && this.hasFailed) this.pending = [];
    else if (transactionStatus === 'I' && !this.isEmpty) this.commit();
    this.hasFailed = false;
  }

  private commit(): void {
    for (const { adaptation, isInDoubt } of this.pending.splice(0)) {
      if (!isInDoubt || adaptation.kind !== 'role' || adaptation.action !== 'supplied') this.report(adaptation);
      else
        this.roleExists(adaptation.name).then(
          (exists) => exists && this.report(adaptation),
          () => undefined,
        );
    }
  }
}
