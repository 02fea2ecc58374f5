// The methods of a `Record` that only convert what `get` gives, or that name a field of an account.

import { toBool, toGeoPoint, toList, toNumber, toText } from "./cast.js";
import { File } from "./file.js";
import { fillStrictly } from "./models.js";
import { toDateTime } from "./time.js";
import { itemsOf } from "./values.js";

export class Accessors {
  /**
   * @abstract
   *
   * @param {string} key
   * @returns {any}
   */
  get(key) {
    throw new TypeError(`only a record has ${key}`);
  }

  /**
   * @abstract
   *
   * @param {string} key
   * @param {unknown} value
   */
  set(key, value) {
    throw new TypeError(`only a record can set ${key} to ${value}`);
  }

  /** @param {string} key */
  getString(key) {
    return toText(this.get(key));
  }
  /** @param {string} key */
  getBool(key) {
    return toBool(this.get(key));
  }
  /** @param {string} key */
  getInt(key) {
    return Math.trunc(this.getFloat(key)) || 0;
  }
  /** @param {string} key */
  getFloat(key) {
    return toNumber(this.get(key));
  }
  /** @param {string} key */
  getDateTime(key) {
    return toDateTime(this.get(key));
  }
  /** @param {string} key */
  getGeoPoint(key) {
    return toGeoPoint(this.get(key));
  }
  /** @param {string} key */
  getStringSlice(key) {
    return toList(this.get(key));
  }
  /** @param {string} key */
  getUnsavedFiles(key) {
    return itemsOf(this.get(key)).filter((item) => item instanceof File);
  }
  /** @param {string} key */
  getUploadedFiles(key) {
    return this.getUnsavedFiles(key);
  }
  /** @param {string} key @param {object} into */
  unmarshalJSONField(key, into) {
    fillStrictly(into, JSON.parse(this.getString(key)));
  }

  email() {
    return this.getString("email");
  }
  verified() {
    return this.getBool("verified");
  }
  emailVisibility() {
    return this.getBool("emailVisibility");
  }
  /** @param {string} email */
  setEmail(email) {
    this.set("email", email);
  }
  /** @param {boolean} verified */
  setVerified(verified) {
    this.set("verified", verified);
  }
  /** @param {boolean} visible */
  setEmailVisibility(visible) {
    this.set("emailVisibility", visible);
  }
  /** @param {string} password */
  setPassword(password) {
    this.set("password", password);
  }
}
