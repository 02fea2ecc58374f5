// `Record`: the values of one row, as it was read and as a script has changed it.

import { Accessors } from "./accessors.js";
import { toText } from "./cast.js";
import { Collection, collectionOf, fieldsOf } from "./collection.js";
import { digitsOf, withDigits } from "./digits.js";
import { failure } from "./errors.js";
import { File, handleOf } from "./file.js";
import { cast, itemsOf, modified, shown } from "./values.js";

/** @import { Field } from "./collection.js" */
/** @import { Digits } from "./digits.js" */

/** @typedef {{[key: string]: any}} Row A record as the host's JSON has it. */

/**
 * @typedef {object} State
 * @property {Collection} collection
 * @property {Row} stored The row as it was read. It is never changed, only replaced.
 * @property {Row} [written] What saving the record has stored since. It too is only replaced.
 * @property {Map<string, any>} changed What has been set since, with the keys that name no field.
 * @property {Digits} [digits] Of the numbers in all three.
 * @property {boolean} isNew
 * @property {Map<string, boolean>} [visibility] What `hide` and `unhide` have said.
 * @property {{[relation: string]: any}} [expand]
 * @property {boolean} [showsCustomData]
 * @property {boolean} [showsEmail]
 */

export class Record extends Accessors {
  /** @type {State} */
  #state;

  /** @param {Collection} [collection] @param {Row} [data] */
  constructor(collection, data) {
    super();
    const own = collection instanceof Collection ? collection : new Collection({ fields: [] });
    this.#state = { collection: own, stored: {}, changed: new Map(), isNew: true };
    if (data) this.load(data);
  }

  /** For the library alone. @param {Record} record */
  static stateOf(record) {
    return record.#state;
  }

  get id() {
    return this.#isKnown("id") ? toText(this.#kept("id")) : "";
  }
  set id(id) {
    this.#state.changed.set("id", toText(id));
  }

  collection() {
    return this.#state.collection;
  }
  tableName() {
    return this.collection().name;
  }
  baseFilesPath() {
    return `${this.collection().id}/${this.id}`;
  }
  isNew() {
    return this.#state.isNew;
  }
  /** Saving it then makes a record with all the values that it has. */
  markAsNew() {
    const { changed, isNew } = this.#state;
    for (const { name, type } of isNew ? [] : this.#knownFields()) {
      if (type !== "autodate" && type !== "password" && name !== "tokenKey")
        changed.set(name, this.#kept(name));
    }
    this.#state.isNew = true;
  }
  markAsNotNew() {
    this.#state.isNew = false;
  }
  lastSavedPK() {
    return this.isNew() ? "" : toText(this.#state.stored.id ?? this.id);
  }
  pk() {
    return this.id;
  }

  /** @param {string} key */
  #field(key) {
    return fieldsOf(this.#state.collection).get(key);
  }

  /** @param {string} key */
  #kept(key) {
    const { changed, written, stored } = this.#state;
    const field = this.#field(key);
    if (changed.has(key)) return changed.get(key) ?? (field ? cast(field, null) : null);
    // A zero value would let a guard pass.
    if (field && !this.#isKnown(key))
      throw failure(`the database roles may not select ${key} of this record`);
    const row = written && Object.hasOwn(written, key) ? written : stored;
    return field ? (row[key] ?? cast(field, null)) : key === "id" ? row.id : null;
  }

  /** Whether no grant or policy has kept a field's value from the script. @param {string} name */
  #isKnown(name) {
    const { collection, changed, written, stored, isNew } = this.#state;
    if (!collection.attached?.roles || isNew) return true;
    return changed.has(name) || name in stored || name in (written ?? {});
  }

  #knownFields() {
    return [...fieldsOf(this.#state.collection).values()].filter(({ name }) => this.#isKnown(name));
  }

  /** @param {string} key @returns {any} */
  get(key) {
    if (key === "expand") return this.expand();
    if (key.endsWith(":unsaved")) return this.getUnsavedFiles(key.slice(0, -":unsaved".length));
    const field = this.#field(key);
    return field ? shown(field, this.#kept(key)) : (this.#kept(key) ?? null);
  }

  /** @param {string} key @param {any} value */
  set(key, value) {
    if (key === "expand") this.setExpand(value);
    else if (!this.setIfFieldExists(key, value)) this.#state.changed.set(key, value);
  }

  /** @param {string} key A field's name, with any modifier. @param {unknown} value */
  setIfFieldExists(key, value) {
    const field = this.#field(key) ?? this.#field(key.replace(/^\+|[+-]$/, ""));
    if (!field) return null;
    const { name, type } = field;
    // Only `setRaw` overrides the time that the server sets.
    if (type === "autodate") return field;
    const { collection } = this.#state;
    const next =
      key === name
        ? storable(collection, field, value)
        : modified(field, key, this.#kept(name), value);
    if (next === undefined) return null;
    this.#state.changed.set(name, next);
    return field;
  }

  /** @param {string} key */
  getRaw(key) {
    return this.get(key);
  }

  /** @param {string} key @param {unknown} value */
  setRaw(key, value) {
    const field = this.#field(key);
    this.#state.changed.set(key, field ? storable(this.collection(), field, value) : value);
  }

  /** @param {Row} data */
  load(data) {
    for (const [key, value] of Object.entries(data)) this.set(key, value);
  }

  isSuperuser() {
    return this.collection().name === "_superusers";
  }

  fieldsData() {
    return Object.fromEntries(this.#knownFields().map(({ name }) => [name, this.get(name)]));
  }

  customData() {
    return Object.fromEntries([...this.#state.changed].filter(([key]) => !this.#field(key)));
  }

  /** The record as it was read. */
  original() {
    const { collection, stored } = this.#state;
    const copy = new Record(collection);
    Object.assign(copy.#state, {
      stored,
      digits: digitsOf(stored),
      isNew: stored.id === undefined,
    });
    return copy;
  }

  /** A copy of the fields' present values, and nothing else. */
  fresh() {
    const copy = this.original();
    const { written, digits, isNew } = this.#state;
    const changed = new Map([...this.#state.changed].filter(([key]) => this.#field(key)));
    Object.assign(copy.#state, { written, changed, digits, isNew });
    return copy;
  }

  clone() {
    const { changed, visibility, expand } = this.#state;
    const copy = new Record(this.collection());
    copy.#state = {
      ...this.#state,
      changed: new Map(changed),
      visibility: new Map(visibility),
      expand: expand && { ...expand },
    };
    return copy;
  }

  expand() {
    return { ...this.#state.expand };
  }
  /** @param {{[relation: string]: unknown}} expand */
  setExpand(expand) {
    this.#state.expand = { ...expand };
  }
  /** @param {{[relation: string]: unknown}} expand */
  mergeExpand(expand) {
    this.setExpand({ ...this.#state.expand, ...expand });
  }
  /** @param {string} relation @returns {Record | null} */
  expandedOne(relation) {
    return this.expandedAll(relation)[0] ?? null;
  }
  /** @param {string} relation @returns {Record[]} */
  expandedAll(relation) {
    return [this.#state.expand?.[relation] ?? []].flat();
  }

  /** @param {...string} keys */
  hide(...keys) {
    return this.#show(keys, false);
  }
  /** @param {...string} keys */
  unhide(...keys) {
    return this.#show(keys, true);
  }

  /** @param {string[]} keys @param {boolean} isVisible */
  #show(keys, isVisible) {
    for (const key of keys) (this.#state.visibility ??= new Map()).set(key, isVisible);
    return this;
  }

  /** @param {boolean} shows */
  withCustomData(shows) {
    this.#state.showsCustomData = shows;
    return this;
  }

  /** @param {boolean} ignores */
  ignoreEmailVisibility(ignores) {
    this.#state.showsEmail = ignores;
    return this;
  }

  /** Only changed fields are ever written. */
  ignoreUnchangedFields() {
    return this;
  }

  publicExport() {
    return this.#export((key) => this.get(key));
  }
  toJSON() {
    return this.#export((key) => namesOf(this.#kept(key)));
  }
  toString() {
    return JSON.stringify(this);
  }

  /** What a client may see. @param {(key: string) => unknown} read */
  #export(read) {
    const { collection, visibility, expand, showsCustomData, showsEmail } = this.#state;
    /** @type {Row} */
    const json = { collectionId: collection.id, collectionName: collection.name };
    for (const { name, hidden } of this.#knownFields()) {
      if (!hidden || visibility?.get(name)) json[name] = read(name);
    }
    if (showsCustomData) Object.assign(json, this.customData());
    if (expand) json.expand = expand;
    if (collection.isAuth()) {
      delete json.password;
      delete json.tokenKey;
      if (!showsEmail && !this.emailVisibility()) delete json.email;
    }
    visibility?.forEach((isVisible, key) => isVisible || delete json[key]);
    return withDigits(json, this.#state.digits);
  }
}

export const { stateOf } = Record;

/**
 * A value as its field takes it. Unlike a field, an attached column can hold NULL.
 *
 * @param {Collection} collection @param {Field} field @param {unknown} value
 */
export function storable({ attached }, field, value) {
  const isNull =
    value === null &&
    attached?.columns.some(({ name, nullable }) => nullable && name === field.name);
  return isNull ? null : cast(field, value);
}

/**
 * Puts the names of files that are not yet stored in their place.
 *
 * @param {unknown} value
 * @returns {unknown}
 */
function namesOf(value) {
  if (value instanceof File) return value.name;
  return Array.isArray(value) && value.some((item) => item instanceof File)
    ? value.map(namesOf)
    : value;
}

/**
 * A record that the host has read, with its expanded relations.
 *
 * @param {Row} row
 * @returns {Record}
 */
export function recordFrom(row) {
  const record = new Record(collectionOf(row.collectionId));
  markSaved(record, row);
  if (row.expand) record.setExpand(expandFrom(row.expand));
  return record;
}

/** @param {Row} expand */
export function expandFrom(expand) {
  const entries = Object.entries(expand);
  return Object.fromEntries(
    entries.map(([key, it]) => [key, Array.isArray(it) ? it.map(recordFrom) : recordFrom(it)]),
  );
}

/**
 * Makes `row` what the record holds, and what `original()` gives. Custom data stays.
 *
 * @param {Record} record
 * @param {Row} row
 */
export function markSaved(record, row) {
  const state = stateOf(record);
  state.stored = row;
  state.written = undefined;
  state.digits = digitsOf(row);
  forgetChanges(state);
}

/**
 * Gives a record the values that saving it has stored. `original()` stays as it was read.
 *
 * @param {Record} record
 * @param {Row} row It lacks the fields that the writer may not read.
 */
export function markWritten(record, row) {
  const state = stateOf(record);
  const sent = [...state.changed].filter(([key]) => {
    const field = fieldsOf(state.collection).get(key);
    return field && field.type !== "password";
  });
  state.written = { ...state.written, ...Object.fromEntries(sent), ...row };
  state.digits = { ...state.digits, ...digitsOf(row) };
  forgetChanges(state);
}

/** Gives the function that undoes the next `markWritten`. @param {Record} record */
export function checkpoint(record) {
  const state = stateOf(record);
  const [{ written, digits, isNew }, before] = [state, [...state.changed]];
  return () => {
    const changed = new Map([...before, ...state.changed]);
    Object.assign(state, { written, digits, isNew, changed });
  };
}

/** @param {State} state */
function forgetChanges(state) {
  state.isNew = false;
  for (const key of state.changed.keys()) {
    if (fieldsOf(state.collection).has(key)) state.changed.delete(key);
  }
}

/**
 * What to write: the fields that have been set, and the files to add. A file field's value holds
 * the names that it keeps.
 *
 * @param {Record} record
 */
export function changesOf(record) {
  const { collection, changed, digits } = stateOf(record);
  /** @type {{values: Row, uploads: {key: string, file: number}[]}} */
  const changes = { values: withDigits({}, digits), uploads: [] };
  for (const [key, value] of changed) {
    const field = fieldsOf(collection).get(key);
    if (field?.type === "file") {
      changes.values[key] = itemsOf(value).filter((item) => !(item instanceof File));
      for (const file of record.getUnsavedFiles(key))
        changes.uploads.push({ key: `${key}+`, file: handleOf(file) });
    } else if (field) {
      changes.values[key] = value;
    }
  }
  return changes;
}
