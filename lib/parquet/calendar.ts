const DAY = 86_400_000;
/** The Gregorian calendar repeats after 400 years, which brings any date within the range of `Date`. */
const ERA_DAYS = 146_097;

/** Days since 1970, of a year that counts 1 BC as 0. */
export function daysOf(year: number, month: number, day: number): number {
  const eras = Math.floor((year - 2000) / 400);
  return Date.UTC(year - 400 * eras, month - 1, day) / DAY + eras * ERA_DAYS;
}

/** As PostgreSQL writes it. `time` goes between the day and a BC. */
export function dateText(days: number, time = ''): string {
  const eras = Math.floor(days / ERA_DAYS);
  const date = new Date((days - eras * ERA_DAYS) * DAY);
  const year = date.getUTCFullYear() + 400 * eras;
  const [month, day] = [twoDigits(date.getUTCMonth() + 1), twoDigits(date.getUTCDate())];
  return `${String(year > 0 ? year : 1 - year).padStart(4, '0')}-${month}-${day}${time}${year > 0 ? '' : ' BC'}`;
}

/** `ticks` since midnight, of which a second has 10 to the power of `digits`. */
export function timeText(ticks: number, digits: number): string {
  const [seconds, fraction] = [Math.floor(ticks / 10 ** digits), ticks % 10 ** digits];
  const clock = `${twoDigits(seconds / 3600)}:${twoDigits((seconds / 60) % 60)}:${twoDigits(seconds % 60)}`;
  return fraction === 0 ? clock : `${clock}.${String(fraction).padStart(digits, '0')}`;
}

function twoDigits(value: number): string {
  return String(Math.floor(value)).padStart(2, '0');
}
