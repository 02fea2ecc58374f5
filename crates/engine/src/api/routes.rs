//! The routes and middlewares of a space's scripts. Using them makes the response uncacheable.

use postern_compiler::plan::Request;

use super::SpaceApi;
use crate::hooks::{self, Body, Interception, Outcome};

impl SpaceApi {
    /// Runs a script's route, or its middlewares. `body` is `None` if it has not been read.
    pub async fn intercept(
        &self,
        interception: &Interception,
        request: &Request,
        body: Option<Body>,
    ) -> Result<Outcome, hooks::Error> {
        let (engine, _) = self.unrecorded();
        interception.run(engine, &mut self.session().await?, request, body).await
    }

    /// `/t/{org}/{project}/{space}`, with the slugs.
    pub fn prefix(&self) -> String {
        format!("/t/{}", self.unrecorded().1.path())
    }
}
