//! The Records dialect: plain REST on a collection, with entity tags, history and vector search.

mod error;
#[cfg(fuzzing)]
pub mod fuzzing;
mod history;
mod list;
mod one;
mod resource;
mod search;
mod tag;

use axum::Router;
use axum::routing::{get, post};

pub(crate) use self::error::refuse;

pub(crate) const ROOT: &str = "/api/v1/";
/// This prefix is shared with PocketBase's routes, which take precedence.
const SHORT_ROOT: &str = "/api/";

pub(crate) fn routes() -> Router {
    [ROOT, SHORT_ROOT].into_iter().fold(Router::new(), |router, root| {
        // A `POST` marks `search` as the route, so that a record can still have the id `search`.
        let record = get(one::view).patch(one::update).delete(one::delete).post(list::search);
        let mut all = get(list::list).post(one::create);
        if root == SHORT_ROOT {
            all = all.route_layer(axum::middleware::from_fn(crate::spaces::serve));
        }
        router
            .route(&format!("{root}{{collection}}"), all)
            .route(&format!("{root}{{collection}}/{{id}}"), record)
            .route(&format!("{root}{{collection}}/{{id}}/history"), get(history::list))
            .route(&format!("{root}{{collection}}/{{id}}/restore"), post(history::restore))
    })
}
