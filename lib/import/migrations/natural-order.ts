/** Compares numbers within names by their value. The collator is made on first use, since the first takes 0.03 s. */
export function naturalOrder(options: Intl.CollatorOptions = {}): (left: string, right: string) => number {
  let collator: Intl.Collator | undefined;
  return (left, right) => (collator ??= new Intl.Collator('en', { numeric: true, ...options })).compare(left, right);
}
