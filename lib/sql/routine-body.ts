import { DOT, isWordAt } from './bytes.js';

const ROUTINE_HEAD = /^create (?:or replace )?(?:function|procedure) $/;
const HEAD_SO_FAR = /^create (?:or (?:replace )?)?$/;

/** Follows a statement's words to tell whether a semicolon is inside a BEGIN ATOMIC ... END body. */
export class RoutineBody {
  /** False once the statement is known to be no CREATE FUNCTION or PROCEDURE; its words no longer matter then. */
  watching = true;
  private head = '';
  private isRoutine = false;
  private previous = '';
  private nesting = 0;

  get isOpen(): boolean {
    return this.nesting > 0;
  }

  reset(): void {
    this.watching = true;
    this.head = this.previous = '';
    this.isRoutine = false;
    this.nesting = 0;
  }

  /** Takes each word that stands outside parentheses. */
  word(bytes: Buffer, start: number, end: number): void {
    if (this.head === '' && !isWordAt(bytes, start, 'create')) {
      this.watching = false;
      return;
    }
    const word = bytes.toString('latin1', start, Math.min(end, start + 16)).toLowerCase();
    if (!this.isRoutine) {
      this.head += `${word} `;
      this.isRoutine = ROUTINE_HEAD.test(this.head);
      this.watching = this.isRoutine || HEAD_SO_FAR.test(this.head);
    } else if (this.nesting === 0) {
      if (word === 'atomic' && this.previous === 'begin') this.nesting = 1;
    } else if (this.previous !== 'as' && bytes[start - 1] !== DOT) {
      // After AS or a dot, these two keywords are column labels.
      if (word === 'case') this.nesting++;
      if (word === 'end') this.nesting--;
    }
    this.previous = word;
  }
}
