//! A client that has subscribed: its caller, its topics, and their plans under the rules.

use std::sync::Arc;

use jiff::Timestamp;
use postern_compiler::plan::{Context, Request};
use postern_model::catalog::{Catalog, Collection};

use super::principal::Principal;
use super::queue::EventSender;
use super::{Error, FieldPicker, ParsedTopic};
use crate::auth::KeyFilter;
use crate::store::{Subscriber, Templates};

/// The most distinct statements of one space, which bounds the cost of checking a change's
/// visibility.
const MAX_TEMPLATES: usize = 2000;
const MAX_TEMPLATE_BYTES: usize = 16 << 20;

pub(super) struct Client {
    pub sender: Arc<EventSender>,
    pub principal: Principal,
    /// About how many bytes the client's topics take.
    pub weight: usize,
    pub subscriptions: Vec<Arc<Subscription>>,
    topics: Vec<(Arc<str>, Option<ParsedTopic>)>,
}

/// A topic as planned for one caller under one catalog.
pub(super) struct Subscription {
    pub sender: Arc<EventSender>,
    pub topic: Arc<str>,
    pub collection: Arc<Collection>,
    pub subscriber: Subscriber,
    pub pick: Option<Arc<dyn FieldPicker>>,
}

impl Client {
    /// The client has no subscriptions until [`plan`](Self::plan) is called.
    pub(super) fn new(
        sender: Arc<EventSender>,
        principal: Principal,
        mut topics: Vec<String>,
        weight: usize,
        keys: KeyFilter,
    ) -> Self {
        topics.sort();
        topics.dedup();
        let parse = |topic: &str| {
            let mut parsed = (sender.parse_topic)(topic)?;
            parsed.request.headers = keys.apply(parsed.request.headers);
            Some(parsed)
        };
        let topics = topics.iter().map(|it| (it.as_str().into(), parse(it))).collect();
        Self { sender, principal, weight, subscriptions: Vec::new(), topics }
    }

    /// Turns the topics into subscriptions. A topic that names no collection, or that cannot be
    /// planned, gets no events until a later call succeeds with it.
    pub(super) fn plan(
        &mut self,
        catalog: &Catalog,
        templates: &mut Templates,
    ) -> Result<(), Error> {
        self.subscriptions.clear();
        for (topic, parsed) in &self.topics {
            let Some(parsed) = parsed else { continue };
            let Some(collection) = catalog.find(&parsed.collection).cloned() else { continue };
            let (caller, now) = (self.principal.caller.clone(), Timestamp::now().into());
            let request =
                Request { caller, now, context: Context::Realtime, ..parsed.request.clone() };
            match templates.subscriber(catalog, &request, &collection, &parsed.query) {
                Ok(subscriber) => {
                    let (sender, topic) = (self.sender.clone(), topic.clone());
                    let pick = parsed.pick.clone();
                    self.subscriptions.push(Arc::new(Subscription {
                        sender,
                        topic,
                        collection,
                        subscriber,
                        pick,
                    }));
                }
                Err(error) => tracing::debug!(%error, "a topic gets no events"),
            }
            if !templates.fit(MAX_TEMPLATES, MAX_TEMPLATE_BYTES) {
                self.subscriptions.clear();
                return Err(Error::TooManyTopics);
            }
        }
        Ok(())
    }

    /// Plans the topics again, and closes the stream if that fails.
    pub(super) fn replan(&mut self, catalog: &Catalog, templates: &mut Templates) {
        if self.plan(catalog, templates).is_err() {
            self.sender.close();
        }
    }

    /// Removes a topic and returns it, if the client has it. This is meant for topics that name no
    /// collection, so the planned subscriptions are left alone.
    pub(super) fn take_topic(&mut self, topic: &str) -> Option<Arc<str>> {
        let index = self.topics.iter().position(|(name, _)| **name == *topic)?;
        Some(self.topics.remove(index).0)
    }
}
