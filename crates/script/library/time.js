// `DateTime`, and the part of Go's `time.Time` that scripts reach through it.

import { format } from "./layout.js";
import { Timezone, UTC, fixedZone, fromWall } from "./zone.js";

/** @import { Zone } from "./zone.js" */

/** Go's zero time, 0001-01-01, in milliseconds since 1970. */
const ZERO = -62135596800000;
const NANOSECONDS = 1e6;
const ISO =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d)(\.\d+)? ?(Z|[+-]\d\d(?::?\d\d)?)?(?: [A-Z]{3,4})?)?$/;

/**
 * The time keeps the text's offset, or else `zone`. Text that is no date gives the zero time.
 *
 * @param {string} text
 * @param {Zone} zone
 */
function parse(text, zone) {
  const [, date, clock = "00:00:00", fraction = ".", offset] = ISO.exec(text) ?? [];
  if (!date) return new Time((/^\w{3},? .*\d:\d\d/.test(text) && Date.parse(text)) || ZERO);
  const wall = Date.parse(`${date}T${clock}${fraction.padEnd(4, "0").slice(0, 4)}Z`);
  if (Number.isNaN(wall)) return new Time(ZERO);
  const own = offset ? fixedZone(offset) : zone;
  return new Time(fromWall(wall, own), own);
}

/** A span of time. In arithmetic it is its number of nanoseconds. */
class Duration {
  #millis;

  /** @param {number} millis */
  constructor(millis) {
    this.#millis = millis;
  }

  nanoseconds() {
    return this.#millis * NANOSECONDS;
  }
  microseconds() {
    return this.#millis * 1000;
  }
  milliseconds() {
    return this.#millis;
  }
  seconds() {
    return this.#millis / 1000;
  }
  minutes() {
    return this.seconds() / 60;
  }
  hours() {
    return this.minutes() / 60;
  }
  abs() {
    return new Duration(Math.abs(this.#millis));
  }
  valueOf() {
    return this.nanoseconds();
  }
  toString() {
    return String(this.nanoseconds());
  }
  toJSON() {
    return this.nanoseconds();
  }
}

/**
 * An instant in a zone. Durations are in nanoseconds, as in Go, but kept only to the millisecond.
 */
export class Time {
  #millis;
  #zone;

  /** @param {number} millis */
  constructor(millis, zone = UTC) {
    this.#millis = Math.trunc(millis);
    this.#zone = zone;
  }

  /** A `Date` whose UTC parts are this time's local ones. */
  get #wall() {
    return new Date(this.#millis + this.#zone.at(this.#millis).offset * 1000);
  }

  unix() {
    return Math.floor(this.#millis / 1000);
  }
  unixMilli() {
    return this.#millis;
  }
  unixMicro() {
    return this.#millis * 1000;
  }
  unixNano() {
    return this.#millis * NANOSECONDS;
  }
  isZero() {
    return this.#millis === ZERO;
  }
  year() {
    return this.#wall.getUTCFullYear();
  }
  month() {
    return this.#wall.getUTCMonth() + 1;
  }
  day() {
    return this.#wall.getUTCDate();
  }
  weekday() {
    return this.#wall.getUTCDay();
  }
  hour() {
    return this.#wall.getUTCHours();
  }
  minute() {
    return this.#wall.getUTCMinutes();
  }
  second() {
    return this.#wall.getUTCSeconds();
  }
  utc() {
    return new Time(this.#millis);
  }
  local() {
    return this.utc();
  }
  /** @param {Zone} zone */
  in(zone) {
    return new Time(this.#millis, zone);
  }
  /** @param {number} duration */
  add(duration) {
    return new Time(this.#millis + duration / NANOSECONDS, this.#zone);
  }
  /** @param {Time} other */
  sub(other) {
    return new Duration(this.#millis - other.#millis);
  }
  /** @param {Time} other */
  compare(other) {
    return Math.sign(this.#millis - other.#millis);
  }
  /** @param {Time} other */
  after(other) {
    return this.compare(other) > 0;
  }
  /** @param {Time} other */
  before(other) {
    return this.compare(other) < 0;
  }
  /** @param {Time} other */
  equal(other) {
    return this.compare(other) === 0;
  }

  addDate(years = 0, months = 0, days = 0) {
    const wall = this.#wall;
    wall.setUTCFullYear(
      wall.getUTCFullYear() + years,
      wall.getUTCMonth() + months,
      wall.getUTCDate() + days,
    );
    return new Time(fromWall(wall.getTime(), this.#zone), this.#zone);
  }

  /** @param {string} layout How Go's reference time, `Mon Jan 2 15:04:05 MST 2006`, would look. */
  format(layout) {
    return format(layout, this.#wall, this.#zone.at(this.#millis));
  }

  string() {
    return this.format("2006-01-02 15:04:05.999 -0700 MST");
  }
  toString() {
    return this.string();
  }
  toJSON() {
    return this.format("2006-01-02T15:04:05.999Z07:00");
  }
}

/**
 * The value of a date field. It prints as `2006-01-02 15:04:05.000Z`, or as nothing if it is unset.
 */
export class DateTime {
  #time;

  /**
   * Without text, it is now.
   *
   * @param {unknown} [text]
   * @param {string} [zone] For text that has no offset.
   */
  constructor(text, zone) {
    const isText = typeof text === "string" && text !== "";
    if (text instanceof Time) this.#time = text;
    else this.#time = isText ? parse(text, zone ? new Timezone(zone) : UTC) : new Time(Date.now());
  }

  time() {
    return this.#time;
  }
  unix() {
    return this.#time.unix();
  }
  isZero() {
    return this.#time.isZero();
  }
  /** @param {number} duration In nanoseconds. */
  add(duration) {
    return new DateTime(this.#time.add(duration));
  }
  addDate(years = 0, months = 0, days = 0) {
    return new DateTime(this.#time.addDate(years, months, days));
  }
  /** @param {DateTime} other */
  sub(other) {
    return this.#time.sub(other.#time);
  }
  /** @param {DateTime} other */
  compare(other) {
    return this.#time.compare(other.#time);
  }
  /** @param {DateTime} other */
  after(other) {
    return this.compare(other) > 0;
  }
  /** @param {DateTime} other */
  before(other) {
    return this.compare(other) < 0;
  }
  /** @param {DateTime} other */
  equal(other) {
    return this.compare(other) === 0;
  }

  string() {
    return this.isZero() ? "" : new Date(this.#time.unixMilli()).toISOString().replace("T", " ");
  }

  toString() {
    return this.string();
  }
  toJSON() {
    return this.string();
  }
}

/**
 * A whole number counts seconds since 1970. What is no date gives the zero time.
 *
 * @param {unknown} value
 */
export function toDateTime(value) {
  if (value instanceof DateTime) return value;
  if (value instanceof Time) return new DateTime(value);
  if (typeof value === "string") return new DateTime(parse(value, UTC));
  let millis = ZERO;
  if (value instanceof Date) millis = value.getTime();
  else if (Number.isInteger(value)) millis = Number(value) * 1000;
  return new DateTime(new Time(Number.isNaN(millis) ? ZERO : millis));
}
