export interface Release {
  /** Names its folder in pinned/, which pin-interface.ts fills. */
  version: string;
  commit: string;
  /** What it writes into a data folder's format.json. */
  format: number;
  postgres: number;
}

/** Every version that users may have data from, or scripts and programs for. No line is ever changed or removed. */
export const RELEASES: Release[] = [
  { version: '0.1.0', commit: '02cb6f72ddde50877b0529d7ef98d8fb62c87019', format: 1, postgres: 18 },
];
