/** Gives the value of an attribute, whose name is in lower case. */
export type Attributes = (name: string) => string | undefined;

/** Whether a changeset, an include or a property counts on PostgreSQL, in a run that chooses no context or label. */
export function applies(attribute: Attributes): boolean {
  const listed = (name: string): string[] =>
    (attribute(name) ?? '').split(',').flatMap((each) => each.trim().toLowerCase() || []);
  // An at sign makes a context or a label one that has to be asked for.
  const insists = ['context', 'contextfilter', 'labels']
    .map(listed)
    .some((list) => list.length > 0 && list.every((each) => each.startsWith('@')));
  const systems = listed('dbms');
  const wanted = systems.filter((each) => !each.startsWith('!'));
  const isExcluded = systems.includes('none') || systems.includes('!postgresql');
  const fits = systems.includes('all') || (!isExcluded && (wanted.length === 0 || wanted.includes('postgresql')));
  return fits && !insists && attribute('ignore')?.toLowerCase() !== 'true';
}
