/** A ZIP or tar file, whose members can be read in any order. */
export interface Bundle {
  kind: 'ZIP' | 'tar';
  /** By path, its files: each as it was before it was packed. */
  members: ReadonlyMap<string, () => AsyncGenerator<Buffer, void>>;
  close(): Promise<void>;
}
