import { shapeOf, type Assignment, type Group } from './assign.js';
import type { MaskableColumn, Shape } from './columns.js';
import { inArray, inJson, type PathMask } from './containers.js';
import type { ValueMask } from './mask-rows.js';
import type { Rule } from './rules.js';
import type { Secret } from './secret.js';
import { valueMask } from './values.js';

const FREE_TEXT: Shape = { kind: 'text', maxLength: null, isUnique: false, ignoresCase: false };

/** Makes the function that masks a column's values, as COPY prints them. */
export class ColumnMasks {
  /** One unique column has a rule tag its values in all, so that a value is masked alike everywhere. */
  private readonly uniqueRules: Set<string>;

  constructor(
    private readonly assignment: Assignment,
    private readonly secret: Secret,
  ) {
    const unique = [...assignment.groups].filter(([{ isUnique }]) => isUnique);
    this.uniqueRules = new Set(unique.map(([, { ruleText }]) => ruleText));
  }

  /** Undefined if the server's values stay as they come. */
  of(column: MaskableColumn): ValueMask | undefined {
    const given = this.assignment.groups.get(column);
    const group = given?.rule.name === 'sql' ? undefined : given;
    if (group?.rule.name === 'null' || group?.rule.name === 'constant')
      return valueMask(group.rule, FREE_TEXT, this.secret);
    const single = column.kind === 'json' ? this.ofJson(column, group) : group && this.ofScalar(column, group);
    return single && column.isArray ? inArray(single) : single;
  }

  private ofScalar({ isPadded }: MaskableColumn, group: Group): ValueMask {
    const shape = shapeOf(group);
    const isUnique = shape.isUnique || (this.uniqueRules.has(group.ruleText) && shape.maxLength === null);
    const mask = valueMask(group.rule, { ...shape, isUnique }, this.secret);
    return isPadded ? (value) => mask(value.trimEnd()) : mask;
  }

  private ofJson(column: MaskableColumn, group: Group | undefined): ValueMask | undefined {
    const at = ({ path = [], rule, ruleText }: { path?: string[]; rule: Rule; ruleText: string }): PathMask => {
      const isUnique = column.isUnique || this.uniqueRules.has(ruleText);
      const forNumbers: Rule = rule.name === 'keep' ? rule : { name: 'hash' };
      return {
        path,
        string: valueMask(rule, { ...FREE_TEXT, isUnique }, this.secret),
        number: valueMask(forNumbers, { ...FREE_TEXT, kind: 'number' }, this.secret),
        replacesAll: rule.name === 'null' || rule.name === 'constant',
      };
    };
    const masks = [...(group ? [group] : []), ...(this.assignment.paths.get(column) ?? [])].map(at);
    return masks.length > 0 ? inJson(masks) : undefined;
  }
}
