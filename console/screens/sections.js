// The screens of a space, beside those of its collections.

import { spaceOptionsScreen } from "../admin/options.js";
import { isAdmin } from "../api/session.js";
import { hooksScreen } from "../hooks/screen.js";
import { backupsScreen } from "../space/backups.js";
import { logsScreen } from "../space/logs.js";
import { overviewScreen } from "../space/overview.js";
import { schemaScreen } from "../space/schema.js";
import { securityScreen } from "../space/security.js";
import { settingsScreen } from "../space/settings.js";
import { webhooksScreen } from "../webhooks/screen.js";

/** @import { Space } from "../api/space.js" */
/** @import { IconName } from "../ui/icons.js" */
/** @import { Route } from "../ui/router.js" */

/**
 * @typedef {object} Section
 * @property {string} key
 * @property {string} label
 * @property {IconName} icon
 * @property {(space: Space, route: Route) => HTMLElement | Promise<HTMLElement>} render
 * @property {boolean} [needsKey] A space's superuser cannot use it.
 * @property {boolean} [isAlwaysOpen] It is shown even while the space refuses requests.
 */

/** @type {Section[]} */
export const SECTIONS = [
  { key: "overview", label: "Overview", icon: "chart", render: overviewScreen, isAlwaysOpen: true },
  { key: "logs", label: "Logs", icon: "list", render: logsScreen },
  { key: "schema", label: "Schema", icon: "diagram", render: schemaScreen },
  { key: "security", label: "Security", icon: "shield", render: securityScreen },
  { key: "hooks", label: "Hooks", icon: "code", render: hooksScreen },
  { key: "webhooks", label: "Webhooks", icon: "send", render: webhooksScreen },
  { key: "backups", label: "Backups", icon: "archive", render: backupsScreen },
  { key: "settings", label: "Settings", icon: "settings", render: settingsScreen },
  {
    key: "options",
    label: "Space options",
    icon: "space",
    render: spaceOptionsScreen,
    needsKey: true,
    isAlwaysOpen: true,
  },
];

/** Those that whoever is signed in may use. */
export const openSections = () => SECTIONS.filter(({ needsKey }) => !needsKey || isAdmin());
