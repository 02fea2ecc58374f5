//! `postern hooks`.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

use crate::harness::{Process, Space, eventually, get};

fn script(word: &str) -> String {
    let values = format!(r#"["{word}", $os.getenv("A"), $os.getenv("B")]"#);
    format!(r#"routerAdd("GET", "/word", (e) => e.json(200, {values}))"#)
}

fn command(space: &Space, verb: &str, folder: &Path, flags: &[&str]) -> Command {
    let mut command = space.gateway.command();
    command.args(["hooks", verb, &space.path()]).arg(folder).args(flags).env("B", "from the shell");
    command
}

/// Runs the command, and checks whether it succeeds and what it prints.
#[track_caller]
fn assert_ends(mut command: Command, succeeds: bool, text: &str) {
    let output = command.output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success() == succeeds && printed.contains(text), "{printed}");
}

#[tokio::test]
async fn a_folder_is_pushed_and_pulled() {
    let (space, home) = (Space::new().await, TempDir::new().unwrap());
    let (folder, copy) = (home.path().join("pb_hooks"), home.path().join("copy"));
    fs::create_dir_all(folder.join("lib")).unwrap();
    let push = |flags: &[&str]| command(&space, "push", &folder, flags);
    assert_ends(push(&[]), false, "--allow-empty");

    let env_file = folder.join(".env");
    fs::write(&env_file, "# A comment\nexport A='from the file'\n").unwrap();
    fs::write(folder.join("main.pb.js"), script("one")).unwrap();
    fs::write(folder.join("lib/page.html"), "<p>").unwrap();
    fs::write(folder.join("logo.png"), [0x89, 0xff]).unwrap();
    assert_ends(push(&["--env-file", env_file.to_str().unwrap()]), true, "2 files, with 1 route");
    assert_ends(push(&["--env", "B"]), true, "left out: logo.png");
    let word = |values| get("/word").expect(200).exactly(values);
    space.run(word(json!(["one", "from the file", "from the shell"]))).await;
    assert_ends(push(&["--unset", "A"]), true, "");
    space.run(word(json!(["one", "", "from the shell"]))).await;

    let pull = |flags: &[&str]| command(&space, "pull", &copy, flags);
    assert_ends(pull(&[]), true, "2 files");
    assert_eq!(fs::read_to_string(copy.join("lib/page.html")).unwrap(), "<p>");
    fs::write(copy.join("main.pb.js"), "edited").unwrap();
    assert_ends(pull(&[]), false, "--force");
    assert_ends(pull(&["--force"]), true, "");
    assert_eq!(fs::read_to_string(copy.join("main.pb.js")).unwrap(), script("one"));
    super::put(&space, &[(".git/config", "")]).await;
    assert_ends(pull(&[]), false, ".git/config");

    let mut types = space.gateway.command();
    types.args(["hooks", "types"]);
    assert_ends(types, true, "declare function routerAdd");
}

#[tokio::test]
async fn watching_pushes_each_change_and_outlives_a_mistake() {
    let (space, folder, logs) =
        (Space::new().await, TempDir::new().unwrap(), TempDir::new().unwrap());
    let save = |text: &str| fs::write(folder.path().join("main.pb.js"), text).unwrap();
    let serves = async |word| space.send(get("/word")).await.text().contains(word);
    save(&script("first"));
    let mut watch = command(&space, "push", folder.path(), &["--watch"]);
    let mut watch = Process::spawn(&mut watch, logs.path());
    eventually("the files are pushed", async || serves("first").await).await;
    save("\n(");
    watch.wait_for_line("main.pb.js:2");
    save(&script("second"));
    eventually("the change is pushed", async || serves("second").await).await;
}
