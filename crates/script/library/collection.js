// Collections, which scripts can read but not change.

import { noRows } from "./errors.js";
import { call, untilSchemaChanges } from "./host.js";

/**
 * A field as the API shows it.
 *
 * @typedef {{name: string, type: string, hidden: boolean, maxSelect?: number, [option: string]: any}} Field
 */

/** @type {Map<string, Collection>} By id, and by each name that was asked for. */
const known = untilSchemaChanges(new Map());

export class Collection {
  id = "";
  name = "";
  type = "";
  scope = "space";
  /** @type {{roles: boolean, columns: {name: string, nullable: boolean}[]} | undefined} */
  attached;
  /** @type {string[] | undefined} What a space's view takes from restricted fields of project scope. */
  projectFields;
  /** @type {Map<string, Field>} */
  #fields;

  /** @param {{fields: Field[]}} json */
  constructor(json) {
    Object.assign(this, json);
    this.#fields = new Map(json.fields.map((field) => [field.name, field]));
    this.fields = fieldsList(json.fields);
  }

  /** The fields by name, in their order. @param {Collection} collection */
  static fieldsOf(collection) {
    return collection.#fields;
  }

  isAuth() {
    return this.type === "auth";
  }
  isBase() {
    return this.type === "base";
  }
  isView() {
    return this.type === "view";
  }
  isNew() {
    return false;
  }
  tableName() {
    return this.name;
  }
  baseFilesPath() {
    return this.id;
  }
}

export const { fieldsOf } = Collection;

/** Fields as scripts see them, where `type` is a method. @param {Field[]} fields */
function fieldsList(fields) {
  const list = fields.map((field) => ({
    ...field,
    type: () => field.type,
    getId: () => field.id,
    getName: () => field.name,
    getHidden: () => field.hidden,
    getSystem: () => field.system,
    isMultiple: () => isMultiple(field),
    toJSON: () => field,
  }));
  return Object.defineProperties(list, {
    getByName: { value: (name = "") => list.find((field) => field.name === name) ?? null },
    getById: { value: (id = "") => list.find((field) => field.getId() === id) ?? null },
    fieldNames: { value: () => fields.map((field) => field.name) },
    asMap: { value: () => Object.fromEntries(list.map((field) => [field.name, field])) },
  });
}

/** @param {Field} field */
export function isMultiple(field) {
  return (field.maxSelect ?? 0) > 1;
}

/** @param {unknown} collection Its name, its id or itself. @returns {Collection} */
export function collectionOf(collection) {
  if (collection instanceof Collection) return collection;
  const name = String(collection ?? "");
  let found = known.get(name);
  if (!found) {
    const json = call("collection", name);
    if (!json) throw noRows();
    found = known.get(json.id) ?? new Collection(json);
    known.set(found.id, found).set(name, found);
  }
  return found;
}
