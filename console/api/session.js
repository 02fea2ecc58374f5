// Who is signed in. It is kept for this tab alone, and ends with it.

/**
 * @typedef {object} Session
 * @property {string} token The admin key, a customer's key, or a superuser's token.
 * @property {string} name
 * @property {string} [space] The one space of a superuser. A key has none.
 */

const KEY = "postern.session";
const changes = new EventTarget();

/** @type {(ended: Session) => Promise<Session>} */
let askAgain = () => Promise.reject(new Error("Sign in again."));

/** @type {Promise<void> | undefined} */
let renewal;

/** @param {Session | null} value */
const store = (value) => sessionStorage.setItem(KEY, JSON.stringify(value));

export const session = {
  /** @returns {Session | null} */
  get: () => JSON.parse(sessionStorage.getItem(KEY) ?? "null"),

  /** @param {Session | null} value */
  set(value) {
    store(value);
    changes.dispatchEvent(new Event("change"));
  },

  /** Replaces a credential that no longer works, and leaves the screen as it is. */
  renew() {
    const ended = session.get();
    renewal ??= (ended ? askAgain(ended) : Promise.reject(new Error("Sign in again.")))
      .then(store)
      .finally(() => (renewal = undefined));
    return renewal;
  },

  /** @param {() => void} listener */
  onChange: (listener) => changes.addEventListener("change", listener),

  /** @param {typeof askAgain} ask */
  onEnd: (ask) => void (askAgain = ask),
};

/** @param {string} token */
export const isCustomerKey = (token) => token.startsWith("postern_key_");

/** Whether the admin routes answer: to the operator, or to a customer within its scope. */
export const isAdmin = () => !session.get()?.space;

export const isOperator = () => isAdmin() && !isCustomerKey(session.get()?.token ?? "");
