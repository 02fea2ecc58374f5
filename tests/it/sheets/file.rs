//! The import route, given a file as it was saved.

use serde_json::json;

use crate::harness::{Space, Who, get, post};

#[tokio::test]
async fn a_file_is_previewed_and_imported_whole_or_not_at_all() {
    let space = Space::new().await;
    let fields = json!([{"name": "name", "type": "text", "required": true}, {"name": "fee", "type": "number"}]);
    space.collection(json!({"name": "people", "fields": fields})).await;
    let import = |query: &str, file: &str| {
        let route = format!("/admin/v1/spaces/{}/collections/people/import?{query}", space.path());
        post(route).raw("text/csv", file).by(&Who::Operator)
    };
    let people = || get("/api/collections/people/records").by(&Who::Operator).expect(200);
    let (file, options) =
        ("\u{feff}Who;Fee\r\nZoë;1.250,5\r\nAl;3\r\n", "format=csv&rename=Who=name");
    let report =
        json!({"rows": 2, "fields": ["name", "fee"], "sample": [["Zoë", 1250.5], ["Al", 3]]});
    space
        .check([
            import(&format!("{options}&preview=true"), file).expect(200).json(report.clone()),
            import("format=csv", "name,fee\nAl,1\n,2\n").expect(400).contains("line 3, column"),
            import("format=csv", "name,fee\nAl,many\n").expect(400).contains("line 2, column"),
            import("format=xls", file).expect(400).contains("csv, json"),
            import("format=csv&colour=red", file).expect(400).contains("colour"),
            people().count(0),
            import(options, file).expect(200).json(report),
            import("format=json", r#"[{"name": "Bo"}]"#).expect(200),
            people().column("name", ["Zoë", "Al", "Bo"]),
        ])
        .await;
}
