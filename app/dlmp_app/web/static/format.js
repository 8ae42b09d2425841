// Numbers, names and the market's local times, in words.

const formatters = new Map();
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

export function number(value, digits = 2) {
  if (!Number.isFinite(value)) return "–";
  if (Math.abs(value) >= 1e12) return value.toExponential(2).replace("-", "−");
  if (!formatters.has(digits)) {
    const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
    formatters.set(digits, new Intl.NumberFormat("en-US", options));
  }
  return formatters.get(digits).format(value).replace("-", "−");
}

export function signed(value, digits) {
  const text = number(value, digits);
  return value > 0 && /[1-9]/.test(text) ? `+${text}` : text;
}

/** Two significant figures, however small. */
export function tiny(value) {
  const size = Math.abs(value);
  if (size === 0 || size >= 100) return number(value, 0);
  return size < 1e-4 ? value.toExponential(1) : number(value, Math.max(1 - Math.floor(Math.log10(size)), 0));
}

/** An amount of money, exactly as the API gives it. */
export const amount = (text) => text.replace(/\B(?=(\d{3})+\.)/g, ",").replace("-", "−");

export const count = (n, one, many = `${one}s`) => `${number(n, 0)} ${n === 1 ? one : many}`;
export const shortened = (text, most) => (text.length > most ? `…${text.slice(1 - most)}` : text);

/** The first few, and how many more there are. */
export function some(names, most) {
  const shown = names.length > most ? [...names.slice(0, most), `${number(names.length - most, 0)} more`] : names;
  return new Intl.ListFormat("en-GB").format(shown);
}

export const dayOf = (time) => `${Number(time.slice(8, 10))} ${MONTHS[time.slice(5, 7) - 1]}`;
export const dateOf = (time) => `${dayOf(time)} ${time.slice(0, 4)}`;

/** The periods of an overview. Times are read from the server's text, so the browser's own zone plays no part. */
export class Clock {
  constructor({ edges, period_minutes, time_zone }) {
    this.periods = edges.length - 1;
    this.minutes = period_minutes;
    this.zone = time_zone;
    this.date = dateOf(edges[0]);
    this.times = edges.map((edge) => edge.slice(11, 16));
    this.days = edges.map(dayOf);
    this.isLong = this.periods * period_minutes > 25 * 60 || this.days[0] !== this.days[this.periods - 1];
    const names = edges.map((_, t) => (this.isLong ? `${this.days[t]} ${this.times[t]}` : this.times[t]));
    this.starts = names.slice(0, -1);
    // When the clocks go back, an hour comes twice.
    const repeats = new Set(this.starts.filter((name, t) => this.starts.indexOf(name) !== t));
    this.starts = this.starts.map((name, t) => (repeats.has(name) ? `${name} (UTC${edges[t].slice(16)})` : name));
    this.ends = [...this.starts.slice(1), names.at(-1).replace(/^00:00$/, "24:00")];
  }

  span(first, last = first) {
    const isSameDay = this.isLong && this.days[first] === this.days[last + 1];
    return `${this.starts[first]}–${isSameDay ? this.times[last + 1] : this.ends[last]}`;
  }

  /** Periods in order, as the spans that they make up. */
  spans(periods) {
    const runs = [];
    for (const t of periods) {
      if (runs.at(-1)?.[1] === t - 1) runs.at(-1)[1] = t;
      else runs.push([t, t]);
    }
    return runs.map(([first, last]) => this.span(first, last));
  }

  /** At most about `most` periods to label, at round times where there are such. */
  ticks(most) {
    const all = [...this.starts.keys()];
    const least = (this.periods * this.minutes) / Math.max(most, 1);
    const step = [5, 15, 30, 60, 120, 180, 240, 360, 720, 1440].find((minutes) => minutes >= least);
    const round = all.filter((t) => (this.times[t].slice(0, 2) * 60 + Number(this.times[t].slice(3))) % step === 0);
    return round.length > 1 ? round : all.filter((t) => t % Math.ceil(this.periods / most) === 0);
  }
}
