// Time zones. The host has the database of their offsets.

import { call } from "./host.js";

/** @typedef {{at: (millis: number) => {offset: number, abbreviation: string}}} Zone */

export class Timezone {
  #name;

  /** An unknown name stands for UTC. */
  constructor(name = "") {
    this.#name = name !== "" && call("zoneAt", { name, millis: 0 }) ? name : "UTC";
  }

  /**
   * @param {number} millis
   * @returns {{offset: number, abbreviation: string}} The offset is in seconds.
   */
  at(millis) {
    if (this.#name === "UTC") return { offset: 0, abbreviation: "UTC" };
    return call("zoneAt", { name: this.#name, millis });
  }

  string() {
    return this.#name;
  }

  toString() {
    return this.#name;
  }
}

/** @type {Zone} */
export const UTC = new Timezone();

/**
 * The instant at which clocks in `zone` show what UTC clocks show at `wall`.
 *
 * @param {number} wall
 * @param {Zone} zone
 */
export function fromWall(wall, zone) {
  return wall - zone.at(wall - zone.at(wall).offset * 1000).offset * 1000;
}

/**
 * A zone that is always `offset`, such as `+02:00`, from UTC.
 *
 * @param {string} offset
 * @returns {Zone}
 */
export function fixedZone(offset) {
  const [, sign, hours, minutes = "00"] = /^([+-])(\d\d):?(\d\d)?$/.exec(offset) ?? [];
  const seconds = Number(`${sign}1`) * (Number(hours) * 3600 + Number(minutes) * 60);
  return seconds ? { at: () => ({ offset: seconds, abbreviation: sign + hours + minutes }) } : UTC;
}
