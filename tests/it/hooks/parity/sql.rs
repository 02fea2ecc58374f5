//! `$app.db()`, `$dbx` and `$app.recordQuery()`.

use serde_json::json;

use super::{App, Pair, case};
use crate::harness::get;

#[tokio::test]
async fn raw_sql_reads_and_writes_the_same() {
    let items = json!({
        "id": "items0000000000", "name": "items", "listRule": "",
        "indexes": ["CREATE UNIQUE INDEX by_sku ON items (sku)"],
        "fields": [
            {"name": "sku", "type": "text"},
            {"name": "stock", "type": "number"},
            {"name": "price", "type": "number"},
            {"name": "live", "type": "bool"},
            {"name": "due", "type": "date"},
            {"name": "tags", "type": "select", "values": ["old", "rare"], "maxSelect": 2},
            {"name": "notes", "type": "json"},
            {"name": "owner", "type": "relation", "collectionId": "members00000000", "maxSelect": 1},
        ],
    });
    let records = [
        json!({"id": "i00000000000002", "sku": "nut", "stock": 7, "price": 0.25, "live": true, "owner": "ann000000000000", "notes": {"size": 4}}),
        json!({"id": "i00000000000001", "sku": "bolt", "stock": 3, "price": 1.5, "live": true, "owner": "bob000000000000", "tags": ["rare", "old"], "due": "2024-05-06 07:08:09.100Z", "notes": {"size": 5}}),
        json!({"id": "i00000000000003", "sku": "100%", "notes": {"size": 6}}),
    ];
    let main = r#"
        routerAdd("GET", "/sql/{name}", (e) => {
            return e.json(200, require(`${__hooks}/sql.js`)[e.request.pathValue("name")]());
        });"#;
    let files = [("main.pb.js", main), ("sql.js", include_str!("sql.js"))];
    let records = records.map(|record| ("items", record)).into();
    let app = App { files: &files, collections: vec![items], records, ..App::default() };
    // The list is read before the writes too, so a cache that they leave stale would show.
    let list = "/api/collections/items/records?sort=id";
    let paths = [
        "/sql/reads",
        "/sql/builder",
        "/sql/records",
        list,
        "/sql/writes",
        list,
        "/sql/transactions",
        list,
    ];
    Pair::start(app).await.agree(paths.map(|path| case(200, move || get(path)))).await;
}
