import type { SchemaTree } from 'hyparquet';
import { isNumberType } from '../wider-type.js';
import { LeafReader, type Storage } from './leaf-reader.js';
import { leafTypeOf, type Complain } from './logical-types.js';

export interface FieldReader {
  type: string;
  /** The stored columns below it, in the order of the file. */
  leaves: LeafReader[];
  /** The next row's value. */
  read: () => string | null;
}

/** A field, with the levels that an entry has when the field is present. */
interface Place {
  path: SchemaTree[];
  definition: number;
  repetition: number;
}

interface JsonReader {
  leaves: LeafReader[];
  read: () => string;
}

const annotated = ({ element }: SchemaTree, ...names: string[]): boolean =>
  names.includes(element.logical_type?.type ?? '') || names.includes(element.converted_type ?? '');
const isRepeated = ({ element }: SchemaTree): boolean => element.repetition_type === 'REPEATED';

function below({ path, definition, repetition }: Place, node: SchemaTree): Place {
  return {
    path: [...path, node],
    definition: definition + Number(node.element.repetition_type !== 'REQUIRED'),
    repetition: repetition + Number(isRepeated(node)),
  };
}

/** Puts the values of a top-level field together from its stored columns. Lists, structs and maps become JSON. */
export function fieldReader(storage: Storage, root: SchemaTree, field: SchemaTree, complain: Complain): FieldReader {
  const top = below({ path: [root], definition: 0, repetition: 0 }, field);
  if (field.children.length === 0 && !isRepeated(field)) {
    const [leaf, { type, text }] = [new LeafReader(storage, top.path), leafTypeOf(field.element, complain)];
    const read = (): string | null => (leaf.definition < top.definition ? (leaf.skip(), null) : text(leaf.take()));
    return { type, leaves: [leaf], read };
  }

  /** With the null or the repetitions that the field may have. */
  function whole(place: Place, inner = present(place), brackets = '[]'): JsonReader {
    const { leaves, read } = inner;
    const [first, node] = [leaves[0] as LeafReader, place.path.at(-1) as SchemaTree];
    const absent = (json: string): string => (leaves.forEach((leaf) => leaf.skip()), json);
    if (!isRepeated(node))
      return { leaves, read: () => (first.definition < place.definition ? absent('null') : read()) };
    const readAll = (): string => {
      if (first.definition < place.definition) return absent(brackets);
      const items = [read()];
      while (first.repetition === place.repetition) items.push(read());
      return brackets.charAt(0) + items.join(',') + brackets.charAt(1);
    };
    return { leaves, read: readAll };
  }

  function present(place: Place): JsonReader {
    const node = place.path.at(-1) as SchemaTree;
    const [child, sibling] = node.children;
    if (annotated(node, 'VARIANT'))
      throw new Error(`${JSON.stringify(field.element.name)} has the type VARIANT: write it as JSON`);
    if (!child) return scalar(place);
    if (sibling || !isRepeated(child) || !annotated(node, 'LIST', 'MAP', 'MAP_KEY_VALUE')) return struct(place);
    const entry = below(place, child);
    const parts = (): JsonReader[] => child.children.map((each) => whole(below(entry, each)));
    if (!annotated(node, 'LIST') && child.children.length === 2) return map(entry, parts() as [JsonReader, JsonReader]);
    // The format's rules for lists from before it had settled on three levels.
    const isOwnElement =
      child.children.length !== 1 ||
      child.children.some(isRepeated) ||
      ['array', `${node.element.name}_tuple`].includes(child.element.name);
    return isOwnElement ? whole(entry) : whole(entry, parts()[0]);
  }

  function scalar({ path }: Place): JsonReader {
    const leaf = new LeafReader(storage, path);
    const { type, text } = leafTypeOf((path.at(-1) as SchemaTree).element, complain);
    const isBare = type === 'boolean' || type === 'jsonb';
    const isNumber = isNumberType(type);
    const read = (): string => {
      const value = text(leaf.take());
      // JSON has no NaN and no infinity.
      return isBare || (isNumber && /\d$/.test(value)) ? value : JSON.stringify(value);
    };
    return { leaves: [leaf], read };
  }

  function struct(place: Place): JsonReader {
    const members = (place.path.at(-1) as SchemaTree).children.map((node) => ({
      key: JSON.stringify(node.element.name),
      ...whole(below(place, node)),
    }));
    return {
      leaves: members.flatMap(({ leaves }) => leaves),
      read: () => `{${members.map(({ key, read }) => `${key}:${read()}`).join(',')}}`,
    };
  }

  function map(entry: Place, [keys, values]: [JsonReader, JsonReader]): JsonReader {
    const leaves = [...keys.leaves, ...values.leaves];
    const seen = new Set<string>();
    const pair = (): string => {
      const json = keys.read();
      const key = json.startsWith('"') ? json : JSON.stringify(json);
      if (seen.size === seen.add(key).size) complain('repeated-key');
      return `${key}:${values.read()}`;
    };
    const { read } = whole(entry, { leaves, read: pair }, '{}');
    return { leaves, read: () => (seen.clear(), read()) };
  }

  const { leaves, read } = whole(top);
  const readOrNull = (): string | null => {
    const json = read();
    return json === 'null' ? null : json;
  };
  return { type: 'jsonb', leaves, read: readOrNull };
}
