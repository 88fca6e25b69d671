/** Fixed, so that a run can be repeated. PROPERTY_SEED and PROPERTY_SCALE explore further. */
export function seeded(runs: number) {
  return { seed: Number(process.env.PROPERTY_SEED ?? 20261), numRuns: runs * Number(process.env.PROPERTY_SCALE ?? 1) };
}
