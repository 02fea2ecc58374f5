// What PocketBase's scripts have and Postern's do not. Each throws an error that names it.

import { notServed } from "./errors.js";

/** The missing members of each global, and under "" the missing globals. */
const UNSERVED = {
  "": `AppleClientSecretCreateForm AutodateField BoolField Collection Context DateField EditorField
    EmailField Field FieldsList FileField GeoPointField JSONField NumberField PasswordField RecordUpsertForm
    RelationField SelectField SubscriptionMessage TestEmailSendForm TestS3FilesystemForm TextField URLField migrate`,
  $app: `auxDB auxRunInTransaction auxSave collectionQuery createBackup cron dataDir deleteAllAuthOriginsByRecord
    deleteAllExternalAuthsByRecord deleteAllMFAsByRecord deleteAllOTPsByRecord deleteTable deleteView
    findAllAuthOriginsByRecord findAllExternalAuthsByCollection findAllExternalAuthsByRecord findAllMFAsByRecord
    findAllOTPsByRecord findCollectionReferences findFirstExternalAuthByExpr findLogById findMFAById findOTPById
    findRecordByViewFile importCollections importCollectionsByMarshaledJSON logQuery logsStats modelQuery
    newBackupsFilesystem newFilesystem reloadCachedCollections reloadSettings restart restoreBackup
    runAllMigrations runAppMigrations saveView subscriptionsBroker tableColumns tableIndexes tableInfo
    truncateCollection unsafeWithoutHooks vacuum`,
  $apis: "static",
  $filepath: "glob match rel split splitList walk walkDir",
  $filesystem: "fileFromPath local s3",
  $os: `cmd dirFS exec exit getwd mkdir mkdirAll openInRoot openRoot readDir remove removeAll rename stat tempDir
    truncate writeFile`,
  $template: "addFuncs loadFS loadFiles loadString",
};

/** Adds the names that `globals` lacks. @param {Record<string, any>} globals */
export function addUnserved(globals) {
  for (const [owner, names] of Object.entries(UNSERVED)) {
    const object = owner ? (globals[owner] ??= {}) : globals;
    for (const name of names.split(/\s+/))
      object[name] ??= notServed(owner ? `${owner}.${name}` : name);
  }
  // Commands are registered at load. They never run, so the rest of such a file can still be served.
  globals.$app.rootCmd = { addCommand() {} };
  globals.Command = class {};
}
