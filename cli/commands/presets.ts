import { FEATURE_NAMES, FEATURES } from '../../lib/compat/features.js';
import { defineCommand, ExitStatus } from '../command.js';
import { printable } from '../output/printable.js';
import { COMPAT_OPTIONS, compatOf } from '../settings/compat.js';
import { TARGET_OPTIONS } from '../settings/target.js';

export const presetsCommand = defineCommand({
  name: 'presets',
  operands: { usage: '', min: 0, max: 0 },
  summary: 'Show what each compat preset does with each feature',
  options: { ...COMPAT_OPTIONS, ...TARGET_OPTIONS },
  examples: [['pgkit presets --compat ./mine.yaml', 'Add a column for a preset of your own']],

  async run({ settings }) {
    const { BUILT_IN_PRESETS, loadPreset, resolvePreset } = await import('../../lib/compat/presets.js');
    const presets = await Promise.all(BUILT_IN_PRESETS.map((name) => loadPreset(name)));
    const chosen = compatOf(settings);
    if (Object.values(chosen).some((value) => value !== undefined)) {
      const own = await resolvePreset(chosen, 'strict');
      presets.push({
        ...own,
        name: 'yours',
        description: printable(`${own.name}${own.description && `: ${own.description}`}`),
      });
    }
    const table = [
      ['feature', ...presets.map(({ name }) => name), 'covers'],
      ...FEATURE_NAMES.map((feature) => [
        feature,
        ...presets.map(({ actions }) => actions[feature]),
        FEATURES[feature],
      ]),
    ];
    process.stdout.write(`${align(table)}\n${align(presets.map(({ name, description }) => [name, description]))}`);
    return ExitStatus.done;
  },
});

function align(rows: string[][]): string {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows
    .map(
      (row) =>
        `${row
          .map((cell, column) => cell.padEnd(width(column)))
          .join('  ')
          .trimEnd()}\n`,
    )
    .join('');
}
