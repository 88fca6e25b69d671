import { SaxesParser } from 'saxes';
import { messageOf, PgkitError } from '../../../errors.js';

export type Attributes = Partial<Record<string, string>>;

/** The names of elements come without their prefixes. */
export interface XmlHandler {
  open?(name: string, attributes: Attributes): void;
  text?(text: string): void;
  close?(name: string): void;
}

export interface Part {
  /** What errors call it. */
  name: string;
  chunks: AsyncGenerator<Buffer, void>;
}

const local = (name: string): string => name.slice(name.indexOf(':') + 1);

/** Yields after each chunk, so that the caller can pass on what the handler has gathered. */
export async function* parseXml({ name, chunks }: Part, handler: XmlHandler): AsyncGenerator<void, void> {
  const parser = new SaxesParser({ position: false, xmlns: false } as const);
  parser.on('opentag', (tag) => handler.open?.(local(tag.name), tag.attributes));
  parser.on('closetag', (tag) => handler.close?.(local(tag.name)));
  parser.on('text', (text) => handler.text?.(text));
  parser.on('cdata', (text) => handler.text?.(text));
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  try {
    for await (const chunk of chunks) {
      const encoding = chunk[0] === 0xff ? 'utf-16le' : chunk[0] === 0xfe ? 'utf-16be' : 'utf-8';
      decoder ??= new TextDecoder(encoding, { fatal: true });
      parser.write(decoder.decode(chunk, { stream: true }));
      yield;
    }
    parser.close();
  } catch (error) {
    throw error instanceof PgkitError
      ? error
      : new PgkitError('input', `${name} is damaged`, { detail: messageOf(error) });
  }
}

export async function readXml(part: Part | undefined, handler: XmlHandler): Promise<void> {
  if (part) for (const steps = parseXml(part, handler); !(await steps.next()).done;);
}

/** Gathers a string from its runs of rich text, without the phonetic guides of Japanese. */
export class RichText implements XmlHandler {
  private gathered = '';
  private isInText = false;
  private isInGuide = false;

  open(name: string): void {
    if (name === 'rPh') this.isInGuide = true;
    this.isInText = name === 't' && !this.isInGuide;
  }

  text(text: string): void {
    if (this.isInText) this.gathered += text;
  }

  close(name: string): void {
    if (name === 'rPh') this.isInGuide = false;
    this.isInText = false;
  }

  take(): string {
    const { gathered } = this;
    this.gathered = '';
    return unescaped(gathered);
  }
}

/** Characters that XML cannot hold are written as in `_x000D_`. */
export function unescaped(text: string): string {
  return text.includes('_x')
    ? text.replace(/_x([\dA-Fa-f]{4})_/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)))
    : text;
}
