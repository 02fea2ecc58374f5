//! Nodes that were each given a data folder of their own.

use std::fs;
use std::process::Command;

use reqwest::multipart::Form;
use serde_json::json;

use super::{alone, create, on_disk, only_these_remain, part, upload, with_docs};
use crate::harness::{Who, delete, get};

#[tokio::test]
async fn a_node_with_another_folder_takes_no_files_until_it_is_given_the_mark() {
    let here = with_docs(alone().await, json!({})).await;
    let (kept, deleted) = (upload(&here, "a.txt", "a").await, upload(&here, "b.txt", "b").await);
    let there = here.via(&here.gateway.sibling().start());
    there.run(create(Form::new().part("file", part("c.txt", "c"))).expect(503)).await;
    assert!(on_disk(&there).is_empty());

    // The delete wakes the sweeper of the node that does not have the file.
    there.run(delete(deleted.path()).by(&Who::Operator).expect(204)).await;
    only_these_remain(&here, &[kept.name()]).await;

    let mark = here.select("SELECT mark FROM postern.file_storage").await;
    let mark = format!("storage/marks/{}", mark[0]["mark"].as_str().unwrap());
    assert!(there.gateway.log().contains(&mark), "{}", there.gateway.log());
    let mark = there.gateway.data_dir().join(mark);
    fs::create_dir_all(mark.parent().unwrap()).unwrap();
    fs::write(mark, "").unwrap();
    let doc = upload(&there, "c.txt", "c").await;
    there.run(get(doc.url()).expect(200).contains("c")).await;
}

#[tokio::test]
async fn a_copy_of_the_folder_needs_nothing_that_is_empty_or_hidden() {
    let here = with_docs(alone().await, json!({})).await;
    let first = upload(&here, "a.txt", "a").await;
    let there = here.via(&here.gateway.sibling().start());

    let copy =
        r#"find storage -name '.*' -prune -o -type f ! -empty -exec cp --parents {} "$0" ';'"#;
    let mut shell = Command::new("sh");
    shell.args(["-c", copy]).arg(there.gateway.data_dir()).current_dir(here.gateway.data_dir());
    assert!(shell.status().unwrap().success());

    let second = upload(&there, "b.txt", "b").await;
    there.run(get(first.url()).expect(200).contains("a")).await;
    there.run(get(second.url()).expect(200).contains("b")).await;
}
