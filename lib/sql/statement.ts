/** SQL text in UTF-8, with the one setting that changes how it is lexed. */
export interface SqlText {
  bytes: Buffer;
  /** standard_conforming_strings when the text was read. */
  standardStrings: boolean;
}

/** One statement of a script, from its first token up to its semicolon. */
export interface Statement extends SqlText {
  kind: 'statement';
  file: string;
  line: number;
}
