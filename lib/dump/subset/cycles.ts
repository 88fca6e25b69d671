/**
 * Groups the nodes that lead to each other, by Tarjan's algorithm. A group comes after all those that it leads to.
 */
export function inGroups<Node>(nodes: Iterable<Node>, next: (node: Node) => Iterable<Node>): Node[][] {
  const groups: Node[][] = [];
  const stack: Node[] = [];
  /** The place on the stack, or Infinity once it is in a group. */
  const places = new Map<Node, number>();
  const visit = (node: Node): number => {
    const known = places.get(node);
    if (known !== undefined) return known;
    const place = stack.push(node) - 1;
    places.set(node, place);
    let lowest = place;
    for (const other of next(node)) lowest = Math.min(lowest, visit(other));
    if (lowest < place) return lowest;
    const group = stack.splice(place);
    for (const member of group) places.set(member, Infinity);
    groups.push(group);
    return Infinity;
  };
  for (const node of nodes) visit(node);
  return groups;
}
