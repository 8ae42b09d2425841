// Local times and durations. A "wall" time is what a local clock reads, as in 2026-07-15T18:30.

import { count, dateOf } from "./format.js";

export const MINUTE = 60_000;
export const DAY = 1440 * MINUTE;

const asUtc = (wall) => Date.parse(`${wall}Z`);
const wallOfUtc = (milliseconds) => new Date(milliseconds).toISOString().slice(0, 16);

/** Of a date such as 2026-07-15. */
export const daysAfter = (date, days) => wallOfUtc(asUtc(`${date}T00:00`) + days * DAY).slice(0, 10);

export class Zone {
  /** By its name, or else by the offset of `start`. */
  constructor({ time_zone, start }) {
    this.iana = time_zone;
    if (time_zone) {
      this.clock = new Intl.DateTimeFormat("sv", { timeZone: time_zone, dateStyle: "short", timeStyle: "short" });
    } else {
      this.offset = asUtc(start.replace(/(Z|[+-]\d\d:\d\d)$/, "")) - Date.parse(start);
    }
    this.name = time_zone ?? `UTC${start.match(/[+-]\d\d:\d\d$/)?.[0] ?? ""}`;
  }

  /** An auction's, or with none the browser's. */
  static of(auction) {
    if (auction) return new Zone({ time_zone: auction.time_zone, start: auction.first_start });
    return new Zone({ time_zone: Intl.DateTimeFormat().resolvedOptions().timeZone });
  }

  wall(moment) {
    const time = new Date(moment);
    return this.clock ? this.clock.format(time).replace(" ", "T") : wallOfUtc(time.getTime() + this.offset);
  }

  /** In ISO 8601. A time that comes twice is the first, and one that the clocks skip is put off by their change. */
  moment(wall) {
    const offsetAt = (time) => asUtc(this.wall(time)) - time;
    const offsets = [-DAY, DAY].map((away) => offsetAt(asUtc(wall) + away));
    const offset = offsets.find((each) => this.wall(asUtc(wall) - each) === wall) ?? offsets[0];
    return `${wall}:00${offset < 0 ? "-" : "+"}${wallOfUtc(Math.abs(offset)).slice(11)}`;
  }

  today = () => this.wall(Date.now()).slice(0, 10);
  midnight = (date) => this.moment(`${date}T00:00`);

  text(moment) {
    if (!moment) return "–";
    const wall = this.wall(moment);
    return `${dateOf(wall)}, ${wall.slice(11)}`;
  }
}

/** Each unit's minutes, and how ISO 8601 writes some of it. */
export const UNITS = { day: [1440, (n) => `P${n}D`], hour: [60, (n) => `PT${n}H`], minute: [1, (n) => `PT${n}M`] };

/** Of an ISO 8601 duration, with days of 24 hours. */
export function minutesOf(duration) {
  const sizes = { W: 10080, D: 1440, H: 60, M: 1, S: 1 / 60 };
  return [...duration.matchAll(/([\d.]+)(\D)/g)].reduce((sum, [, n, unit]) => sum + n * sizes[unit], 0);
}

/** A number and its unit. A local day is not always 24 hours, so PT24H stays in hours. */
export function inUnits(duration) {
  const minutes = minutesOf(duration);
  const unit = !duration.includes("T") ? "day" : minutes && minutes % 60 === 0 ? "hour" : "minute";
  return [minutes / UNITS[unit][0], unit];
}

export function durationText(duration) {
  const [n, unit] = inUnits(duration);
  return Number.isInteger(n) ? count(n, unit) : duration;
}
