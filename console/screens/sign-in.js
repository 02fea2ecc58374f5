// Signing in, as the operator or as a superuser of one space.

import { admin } from "../api/admin.js";
import { ApiError } from "../api/error.js";
import { isCustomerKey, session } from "../api/session.js";
import { Space } from "../api/space.js";
import { segments } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { form } from "../ui/form.js";
import { input } from "../ui/inputs.js";
import { notice } from "../ui/notices.js";
import { hasUnsaved } from "../ui/unsaved.js";

/** @import { Session } from "../api/session.js" */
/** @import { Json } from "../api/types.js" */

/** @typedef {(signedIn: Session) => void} Enter */

const ROLES = { operator: "Operator", superuser: "Space superuser" };
const SECRET = { required: true, autocomplete: "current-password" };

/** @param {string} [space] The space that the address names. */
export function signInScreen(space) {
  const forms = {
    operator: operatorForm(session.set),
    superuser: superuserForm(session.set, space),
  };
  const holder = h("div", {}, forms.operator);
  const role = segments("Sign in as", ROLES, "operator", (chosen) => fill(holder, forms[chosen]));
  const logo = h("img", { src: "icon.svg", alt: "", width: 44, height: 44 });
  return h("main", "sign-in", logo, h("h1", {}, "Sign in"), h("div", "card", role, holder));
}

/**
 * Asks over the screen, so that unsaved work stays. If there is none, the session just ends.
 * @param {Session} ended
 * @returns {Promise<Session>}
 */
export const signInAgain = (ended) =>
  new Promise((resolve, reject) => {
    const refuse = () =>
      reject(new ApiError(401, { message: "Your session has ended. Sign in again." }));
    if (!hasUnsaved()) {
      session.set(null);
      return refuse();
    }
    /** @type {Enter} */
    const enter = (renewed) => {
      resolve(renewed);
      dialog.close();
    };
    const content = ended.space
      ? superuserForm(enter, ended.space, ended.name)
      : operatorForm(enter);
    content.firstElementChild?.prepend(
      notice("warn", "Your session has ended. Your edits are kept."),
    );
    const dialog = openDialog("Sign in again", () => content);
    dialog.addEventListener("close", refuse);
  });

/** @param {Enter} enter */
function operatorForm(enter) {
  const draft = { key: "" };
  const submit = async () => {
    const token = draft.key.trim();
    await admin.checkKey(token).catch((error) => {
      throw error.status === 401 ? new Error("That is not this gateway’s admin key.") : error;
    });
    enter({ token, name: isCustomerKey(token) ? "Customer" : "Operator" });
  };
  return form(
    { label: "Sign in", submit, disposable: true },
    input(draft, {
      key: "key",
      label: "Admin key",
      kind: "password",
      hint: "In admin.key in the data folder, or POSTERN_ADMIN_KEY. A customer’s key works too.",
      props: { ...SECRET, autofocus: true },
    }),
  );
}

/**
 * @param {Enter} enter
 * @param {string} space
 * @param {string} identity With one, the space is fixed too.
 */
function superuserForm(enter, space = "", identity = "") {
  const draft = { space, identity, password: "" };
  const submit = async () => {
    const { space, ...credentials } = draft;
    try {
      enter(await signIn(space, "auth-with-password", credentials));
    } catch (error) {
      if (!(error instanceof ApiError && error.body.mfaId)) throw error;
      await askForCode(enter, space, draft.identity, error.body.mfaId);
    }
  };
  const path = {
    required: true,
    readonly: Boolean(identity),
    placeholder: "org/project/space",
    title: "Write it as org/project/space.",
    pattern: "[^\\/]+(/[^\\/]+){2}",
  };
  const email = { required: true, autocomplete: "username" };
  return form(
    { label: "Sign in", submit, disposable: true },
    input(draft, { key: "space", label: "Space", props: path }),
    input(draft, { key: "identity", label: "Email", props: email }),
    input(draft, { key: "password", label: "Password", kind: "password", props: SECRET }),
  );
}

/**
 * @param {Enter} enter
 * @param {string} space
 * @param {string} email
 * @param {string} mfaId
 */
async function askForCode(enter, space, email, mfaId) {
  const { otpId } = await post(space, "request-otp", { email });
  const draft = { otpId, mfaId, password: "" };
  const props = { required: true, autocomplete: "one-time-code", inputmode: "numeric" };
  const submit = async () => {
    enter(await signIn(space, "auth-with-otp", draft));
    dialog.close();
  };
  const dialog = openDialog("Check your mail", () =>
    form(
      { label: "Continue", submit, disposable: true },
      input(draft, { key: "password", label: "Code", hint: `It was sent to ${email}.`, props }),
    ),
  );
}

/**
 * @param {string} space
 * @param {string} route
 * @param {Json} body
 */
async function signIn(space, route, body) {
  const { token, record } = await post(space, route, body);
  return { token, name: record.email, space };
}

/**
 * @param {string} space
 * @param {string} route
 * @param {Json} body
 */
const post = (space, route, body) =>
  new Space(space).request("POST", `/api/collections/_superusers/${route}`, { body, token: "" });
