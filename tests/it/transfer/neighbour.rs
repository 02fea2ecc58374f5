//! A second space in the tables of a pooled shop, which must not notice a restore or a move.

use reqwest::multipart::Form;
use serde_json::{Value, json};

use super::shop::{self, ANN, NOTE, NOTES};
use super::{OPERATOR, PASSWORD};
use crate::harness::{Gateway, Space, delete, post};

/// The space and its portrait. A shop with a schema of its own has none.
pub struct Neighbour(Option<(Space, Value)>);

impl Neighbour {
    /// Its records have the ids of the shop's. The shop must be prepared for `Traffic`.
    pub async fn of(shop: &Space) -> Self {
        if !shop.is_pooled() {
            return Self(None);
        }
        let space = shop.beside("second").await;
        let account = json!({"id": ANN, "email": "ann@example.com", "password": PASSWORD, "passwordConfirm": PASSWORD});
        space.record("users", account).await;
        space.record("ticks", json!({"owner": "ann"})).await;
        let note = json!({"id": NOTE, "title": "next door", "owner": ANN, "editor": ANN});
        let form = Form::new().text("@jsonPayload", note.to_string());
        let form = form.part("files", shop::file("own.txt", "Next door"));
        space.run(post(NOTES).multipart(form).by(OPERATOR).expect(200)).await;
        let portrait = shop::portrait(&space).await;
        Self(Some((space, portrait)))
    }

    pub async fn assert_takes_writes(&self, gateway: &Gateway) {
        let Some((space, _)) = &self.0 else { return };
        let space = space.via(gateway);
        let tick = space.record("ticks", json!({})).await;
        let path = format!("/api/collections/ticks/records/{}", tick["id"].as_str().unwrap());
        space.run(delete(path).by(OPERATOR).expect(204)).await;
    }

    pub async fn assert_untouched(&self, gateway: &Gateway) {
        let Some((space, before)) = &self.0 else { return };
        shop::assert_alike(&shop::portrait(&space.via(gateway)).await, before);
    }
}
