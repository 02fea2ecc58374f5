//! A file that a record holds, and that the storage has lost.

use reqwest::multipart::Form;
use serde_json::json;

use super::{
    OPERATOR, back_up, backups_of, create, download, fresh_path, import, restore, route, shop,
};
use crate::harness::{Space, get, post};

use crate::realtime::subscriber::CLIENT;

const DOCS: &str = "/api/collections/docs/records";
const DOC: &str = "doc000000000000";

async fn with_docs() -> Space {
    let space = Space::new().await;
    space.collection(json!({"name": "docs", "fields": [{"name": "scan", "type": "file"}]})).await;
    space
}

/// Uploads a file, removes it from the storage, and returns its name.
async fn lose_a_file(space: &Space) -> String {
    let form = Form::new().text("id", DOC).part("scan", shop::file("scan.txt", "Hello"));
    let name = space.run(post(DOCS).multipart(form).by(OPERATOR).expect(200)).await.string("/scan");
    let folder = space.gateway.data_dir().join("storage").join(&space.id).join("files");
    std::fs::remove_file(folder.join(&name)).unwrap();
    name
}

async fn assert_holds_it_empty(space: &Space, backup: &str, file: &str) {
    let archive = download(space, backup).await;
    let (copy, _) = create(&space.gateway, import(&fresh_path(), &archive)).await;
    let read = get(format!("/api/files/docs/{DOC}/{file}")).by(OPERATOR);
    assert_eq!(copy.run(read.expect(200)).await.text(), "");
}

#[tokio::test]
async fn a_backup_fails_and_names_it() {
    let space = with_docs().await;
    let name = lose_a_file(&space).await;
    space.run(back_up("a.tar").expect(409).contains(&name)).await;
}

#[tokio::test]
async fn a_backup_from_before_its_upload_is_restored() {
    let space = with_docs().await;
    space.run(back_up("a.tar").expect(204)).await;
    let name = lose_a_file(&space).await;
    space.check([restore("a.tar").expect(204), get(DOCS).by(OPERATOR).expect(200).count(0)]).await;
    assert_holds_it_empty(&space, &backups_of(&space).await[0], &name).await;
}

#[tokio::test]
async fn the_operators_export_fails() {
    let space = with_docs().await;
    let url = format!("{}{}/export", space.gateway.url(), route(&space.path()));
    // The reply may have begun, and then breaks off.
    let export = async || -> reqwest::Result<_> {
        let reply = CLIENT.get(&url).bearer_auth(space.gateway.admin_key()).send().await?;
        reply.error_for_status()?.bytes().await
    };
    export().await.unwrap();
    lose_a_file(&space).await;
    assert!(export().await.is_err());
}
