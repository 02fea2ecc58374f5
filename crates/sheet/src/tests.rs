//! Whole files, from their bytes to their fields and rows.

use std::io::Cursor;

use crate::{CsvOptions, Error, Format, Options, Sheet};

/// The fields of a new collection with their types, and then its rows, one a line.
fn import(file: &str) -> Result<String, Error> {
    let is_json = file.starts_with(['[', '{']);
    let format = if is_json { Format::Json } else { Format::Csv(CsvOptions::default()) };
    let mut sheet = Sheet::survey(Cursor::new(file), &format, &Options::default(), None)?;
    let fields: Vec<_> =
        sheet.fields().map(|it| format!("{}:{}", it.name, it.kind.name())).collect();
    let mut rows = Vec::new();
    sheet.write_rows(&mut rows)?;
    Ok(format!("{}\n{}", fields.join(" "), String::from_utf8(rows).unwrap().trim_end()))
}

#[test]
fn each_column_gets_the_narrowest_type_that_loses_nothing() {
    for (file, expected) in [
        ("First Name,Age\nAnn,31\n", "first_name:text age:number\n[\"Ann\",31]"),
        ("a;b\n1,5;yes\n1.234;no\n", "a:number b:bool\n[1.5,true]\n[1234,false]"),
        ("zip\n01234\n56789\n", "zip:text\n[\"01234\"]\n[\"56789\"]"),
        ("version\n1.2\n1.10\n", "version:text\n[\"1.2\"]\n[\"1.10\"]"),
        ("price\n$5\n$6.50\n", "price:number\n[5]\n[6.50]"),
        (
            "day\n03/04/2025\n13/04/2025\n",
            "day:date\n[\"2025-04-03T00:00:00Z\"]\n[\"2025-04-13T00:00:00Z\"]",
        ),
        (r#"[{"a": "1"}, {"b": [2]}]"#, "a:text b:json\n[\"1\",null]\n[\"\",[2]]"),
        (r#"{"page": 1, "items": [{"a": 1}]}"#, "a:number\n[1]"),
    ] {
        assert_eq!(import(file).unwrap(), expected, "{file}");
    }
}

#[test]
fn a_doubtful_file_is_refused_with_its_line_and_a_remedy() {
    for (file, line, remedy) in [
        ("day\n03/04/2025\n", "line 2", "--dates dmy"),
        ("day\n13.04.25\n", "line 2", "--years-from"),
        ("a,b\nx,1\ny,2\nTotal,3\n", "line 4", "--last-line 3"),
        ("a,b\nx,1\ny,2\nz,3\nw\n", "line 5", "quote each value"),
        ("ann@example.com,Ann\nzoe@example.com,Zoe\n", "line 1", "add a line"),
        ("Ann,$2b$10$abcdefghijklmnopqrstuv\nZoe,\n", "line 1", "\"$2b$10$\"… looks like a value"),
        ("email,password\nann@a.test,$argon2id$v=19$m=64,t=1,p=1$a$b\n", "line 1", "its quotes"),
        ("a,b\nx,\"open\n", "line 2", "never closed"),
        ("[\n{\"a\": 1, \"a\": 2}]", "line 2", "twice"),
    ] {
        let message = import(file).unwrap_err().to_string();
        assert!(message.starts_with(line) && message.contains(remedy), "{file}: {message}");
    }
}
