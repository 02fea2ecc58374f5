//! `cronAdd`, `cronRemove` and `/api/crons`, through PocketBase's own SDK.

use serde_json::{Value, json};

use super::{App, Pair, case};
use crate::harness::{PocketBase, get, post};

const HOOKS: &str = r#"
    cronAdd("replaced", "@daily", () => {});
    cronAdd("removed", "@hourly", () => {});
    cronRemove("removed");
    cronAdd("replaced", "0 0 31 2 *", () => {
        $app.save(new Record($app.findCollectionByNameOrId("runs"), { job: "first" }));
    });
    cronAdd("a report", "@yearly", () => {
        cronRemove("replaced");
        cronAdd("later", "5,10-20/5 0 1 1 0", () => {
            $app.save(new Record($app.findCollectionByNameOrId("runs"), { job: "added" }));
        });
        $app.save(new Record($app.findCollectionByNameOrId("runs"), { job: "report" }));
    });"#;

#[tokio::test]
async fn cron_jobs_are_listed_and_run_alike() {
    let runs = json!({"name": "runs", "fields": [{"name": "job", "type": "text"}]});
    let app = App { files: &[("main.pb.js", HOOKS)], collections: vec![runs], ..App::default() };
    let pair = Pair::start(app).await;
    pair.agree([
        case(401, || get("/api/crons")).in_other_words(),
        case(403, || post("/api/crons/replaced")).by("ann").in_other_words(),
        case(404, || post("/api/crons/removed")).by("superuser").in_other_words(),
    ])
    .await;

    let account = json!({"identity": PocketBase::EMAIL, "password": PocketBase::PASSWORD});
    let sign_in = post("/api/collections/_superusers/auth-with-password").body(account);
    let token = pair.real.send(sign_in).await.expect(200).string("/token");
    let on_real = [("POSTERN_URL", pair.real.url()), ("POSTERN_ADMIN_KEY", token.as_str())];
    let (real, ours) =
        tokio::join!(pair.space.client("crons.mjs", &on_real), pair.space.client("crons.mjs", &[]));
    assert_eq!(ours, real);
    let printed: Value = serde_json::from_str(&ours).unwrap();
    assert_eq!(printed["runs"], json!(["added", "first", "report"]));
}
