/** Locales that every system has. */
const PORTABLE = /^(?:C|POSIX|C\.utf-?8)$/i;
const LETTERS = Array.from('abcdefghijklmnopqrstuvwxyz');

export function isPortableLocale(locale: string): boolean {
  return PORTABLE.test(locale);
}

/** The code that has this English name. Some names also have an obsolete code, so the result needs canonicalising. */
function codeOf(type: 'language' | 'region', englishName: string): string | undefined {
  const names = new Intl.DisplayNames('en', { type, fallback: 'none' });
  const simple = (name: string | undefined): string | undefined =>
    name
      ?.normalize('NFD')
      .replace(/[^a-z]/gi, '')
      .toLowerCase();
  const codes = LETTERS.flatMap((first) => LETTERS.map((second) => first + second));
  return codes.find((code) => simple(names.of(type === 'region' ? code.toUpperCase() : code)) === simple(englishName));
}

/** The ICU locale for `de_DE.UTF-8`, `de-DE` or Windows's `German_Germany.1252`; undefined if it is none of these. */
export function icuLocaleFor(locale: string): string | undefined {
  const [language = '', region] = locale.replace(/(?:\.[\w-]+)?(?:@\w+)?$/, '').split(/_|(?<=^[a-z]{2,3})-/);
  const isCode = /^[a-z]{2,3}$/.test(language);
  const parts = isCode
    ? [language, region]
    : [
        codeOf('language', language.replace(/\([^()]*\)| Bokm.l/, '')),
        region === undefined ? undefined : codeOf('region', region),
      ];
  try {
    const [tag] = parts[0] === undefined ? [] : Intl.getCanonicalLocales(parts.filter(Boolean).join('-'));
    const known =
      tag !== undefined &&
      new Intl.DisplayNames('en', { type: 'language', fallback: 'none' }).of(tag.split('-')[0] ?? '');
    return known ? tag : undefined;
  } catch {
    return undefined;
  }
}
