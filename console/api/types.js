// The shapes of the public API, as far as the console reads them.

/** @typedef {Record<string, any>} Json An object whose keys the server or the user decides. */

/** @typedef {Json & { id: string }} Row */

/**
 * @typedef {Json & {
 *   id?: string, name: string, type: string, system?: boolean, required?: boolean,
 *   hidden?: boolean, maxSelect?: number
 * }} Field
 */

/**
 * @typedef {Json & {
 *   id: string, name: string, type: "base" | "auth" | "view", system: boolean, fields: Field[],
 *   indexes: string[], scope?: "space" | "project", attached?: AttachedTable
 * }} Collection
 */

/**
 * @typedef {object} AttachedTable
 * @property {string} db
 * @property {string} table
 * @property {string[]} key
 * @property {boolean} roles Whether requests run under the caller's database role.
 * @property {{ name: string, type: string, isText: boolean, nullable: boolean, hasDefault: boolean,
 *   generated: boolean }[]} columns
 * @property {ForeignKey[]} foreignKeys
 */

/**
 * @typedef {object} ForeignKey
 * @property {string} name As a filter names it.
 * @property {string[]} columns
 * @property {string} collectionId
 * @property {string[]} targetColumns
 * @property {"cascade" | "setNull" | "setDefault" | "restrict"} onDelete
 */

/**
 * @template [T=Row]
 * @typedef {{ items: T[], page: number, totalItems: number, totalPages: number }} Page
 */

/**
 * A page of an admin route's list.
 * @template T
 * @typedef {{ items: T[], next: string | null }} CursorPage
 */

/** @typedef {{ id: string, slug: string }} Named */

/** @typedef {Json & { org: Named, project?: Named }} Scope An org or a project. */

/**
 * @typedef {Json & Record<"org" | "project" | "space", Named> & {
 *   attach: { schema: string, as: string, cacheTtl: number, roles?: Json | null }[],
 *   suspended: { by: "operator" | "key", since: string, reason: string | null } | null
 * }} Profile
 */

/**
 * @typedef {"requests" | "errors" | "refused" | "rowsRead" | "rowsWritten" | "bytesSent"
 *   | "storedRows" | "storedBytes"} Count
 */

/** @typedef {Record<Count, number> & { month: string, quota: { [K in Count]?: number } }} Usage */

/**
 * @typedef {object} HistoryEntry
 * @property {number} id
 * @property {"create" | "update" | "delete"} op
 * @property {Row} snapshot
 * @property {string[]} [hiddenChanges] The hidden fields that it changed.
 * @property {string | null} actor_id
 * @property {string | null} actor_type
 * @property {number} at
 */

/**
 * @typedef {Record<"at" | "requests" | "clientErrors" | "serverErrors" | "rateLimited"
 *   | "cacheHits", number> & Record<"p50Ms" | "p95Ms" | "p99Ms", number | null>} Period
 */

/**
 * @typedef {object} RuleCheck
 * @property {{ message: string, position: number | null } | null} error
 * @property {{ code: string, message: string }[]} warnings
 */

/**
 * @typedef {object} Explanation
 * @property {{ name: string, source: string | null } | null} rule
 * @property {string | null} role
 * @property {{ name: string, command: string, permissive: boolean, using: string | null,
 *   check: string | null }[]} policies
 * @property {string | null} sql
 * @property {unknown[] | null} values
 * @property {unknown} plan
 * @property {string[]} advice
 * @property {{ status: number, body: any }} result
 * @property {{ text: string, holds: boolean, left: unknown, right: unknown }[]} clauses
 * @property {boolean | null} holds
 */

export {};
