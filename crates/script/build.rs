//! Lists the modules in `library/`, which are compiled in for `worker::library`.

use std::{env, error::Error, fmt::Write, fs, path::Path};

const FOLDER: &str = "library";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={FOLDER}");
    let mut files = Vec::new();
    for entry in fs::read_dir(FOLDER)? {
        let entry = entry?;
        if entry.path().extension().is_some_and(|it| it == "js") {
            files.push(entry.file_name().to_string_lossy().into_owned());
        }
    }
    files.sort();

    let mut list = String::new();
    for file in files {
        let path = format!(r#"concat!(env!("CARGO_MANIFEST_DIR"), "/{FOLDER}/{file}")"#);
        writeln!(list, "({file:?}, include_str!({path})),")?;
    }
    let file = Path::new(&env::var("OUT_DIR")?).join("modules.rs");
    Ok(fs::write(file, format!("&[{list}]"))?)
}
