//! Files: what is stored, how it is served, and that nothing is left behind.

mod buckets;
mod downloads;
mod folders;
mod lifecycle;
mod protection;
mod slow;
mod thumbs;
mod types;
mod uploads;

use std::io::Cursor;

use image::{DynamicImage, ImageFormat, Rgb, RgbImage};
use reqwest::multipart::{Form, Part};
use serde_json::{Value, json};

use crate::harness::{Launch, Request, Space, Who, eventually, post};

const RECORDS: &str = "/api/collections/docs/records";

/// A record of `docs`.
struct Doc(Value);

impl Doc {
    fn path(&self) -> String {
        format!("{RECORDS}/{}", self.text("/id"))
    }

    fn name(&self) -> &str {
        self.text("/file")
    }

    fn url(&self) -> String {
        format!("/api/files/docs/{}/{}", self.text("/id"), self.name())
    }

    fn text(&self, pointer: &str) -> &str {
        self.0.pointer(pointer).and_then(Value::as_str).unwrap()
    }
}

/// Makes the locked collection `docs`, with these options on its field `file`, which is open unless
/// they protect it.
async fn with_docs(space: Space, mut options: Value) -> Space {
    options["name"] = "file".into();
    options["type"] = "file".into();
    options["protected"] = (options["protected"] == true).into();
    let more = json!({"name": "more", "type": "file", "maxSelect": 5});
    let fields = json!([options, more, {"name": "owner", "type": "text"}]);
    let indexes = ["CREATE UNIQUE INDEX one_each ON docs (owner) WHERE owner != ''"];
    space.collection(json!({"name": "docs", "fields": fields, "indexes": indexes})).await;
    space
}

/// A space on a node of its own, as a node with another folder would sweep its files in vain.
async fn alone() -> Space {
    Space::on(&Launch::with_database().await.start()).await
}

fn part(name: &str, content: impl Into<Vec<u8>>) -> Part {
    Part::bytes(content.into()).file_name(name.to_owned())
}

fn create(form: Form) -> Request {
    post(RECORDS).by(&Who::Operator).multipart(form)
}

async fn upload(space: &Space, name: &str, content: impl Into<Vec<u8>>) -> Doc {
    let form = Form::new().percent_encode_noop().part("file", part(name, content));
    Doc(space.run(create(form).expect(200)).await.json())
}

/// A picture whose top third is red, whose middle is green and whose bottom is blue.
fn picture(width: u32, height: u32, format: ImageFormat) -> Vec<u8> {
    let bands = [Rgb([255, 0, 0]), Rgb([0, 255, 0]), Rgb([0, 0, 255])];
    let image = RgbImage::from_fn(width, height, |_, y| bands[(y * 3 / height) as usize]);
    let mut bytes = Vec::new();
    DynamicImage::from(image).write_to(Cursor::new(&mut bytes), format).unwrap();
    bytes
}

/// The names of the files and thumbnails under a node's data folder, staged uploads included.
fn on_disk(space: &Space) -> Vec<String> {
    let name = |path: &std::path::PathBuf| path.file_name().unwrap().to_str().unwrap().to_owned();
    let mut names: Vec<_> = space.gateway.files_on_disk().iter().map(name).collect();
    names.sort();
    names
}

/// Waits until the disk and the register both hold exactly these files.
async fn only_these_remain(space: &Space, names: &[&str]) {
    let mut names = names.to_vec();
    names.sort_unstable();
    let registered: Value = names.iter().map(|name| json!({"name": name})).collect();
    let register = r#"SELECT name FROM postern.files ORDER BY name COLLATE "C""#;
    eventually(&format!("only {names:?} remain"), async || {
        on_disk(space) == names && space.select(register).await == registered
    })
    .await;
}
