import { createRequire } from 'node:module';

let stringWidth: ((text: string) => number) | undefined;

/**
 * Terminal columns. The library builds large tables as it loads, so it waits for the first text beyond Latin letters.
 */
export function textWidth(text: string): number {
  if (/^[ -~\u00ae-\u02ff]*$/.test(text)) return text.length;
  stringWidth ??= (createRequire(import.meta.url)('string-width') as typeof import('string-width')).default;
  return stringWidth(text);
}
