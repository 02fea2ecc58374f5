//! The planner's only way to read the request, the clock or randomness.
//!
//! A cached plan may serve a later request only if planning that request would read the same
//! values. Nobody has to remember to declare what a plan depends on: each entry point of the
//! planner hides its [`Request`] in a [`SealedRequest`], and the one way into that is a
//! [`Recorder`], which notes every read and yields the plan's [`CacheCondition`].
//!
//! To let rules read a new part of the request, add a method to the recorder, and compare the part
//! in [`CacheCondition::holds_for`].

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;

use super::{Caller, Context, Request, WriteRules};

/// A request that can be read only through a [`Recorder`].
#[derive(Clone, Copy)]
pub(super) struct SealedRequest<'a>(&'a Request);

impl<'a> SealedRequest<'a> {
    pub(super) fn new(request: &'a Request) -> Self {
        Self(request)
    }

    /// Starts recording the reads of one plan.
    pub(super) fn recorder(self) -> Recorder<'a> {
        Recorder { request: self.0, reads: RefCell::default(), is_volatile: Cell::new(false) }
    }
}

/// Reads the request on behalf of the planner, and notes what was read.
pub(super) struct Recorder<'a> {
    request: &'a Request,
    reads: RefCell<CacheCondition>,
    is_volatile: Cell<bool>,
}

/// Proof that the recorder knows of a call to `random()` in the plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct RandomToken(());

impl<'a> Recorder<'a> {
    pub(super) fn caller(&self) -> &'a Caller {
        let caller = &self.request.caller;
        self.reads.borrow_mut().caller.get_or_insert_with(|| Arc::clone(caller));
        caller
    }

    pub(super) fn method(&self) -> &'static str {
        self.reads.borrow_mut().method = Some(self.request.method);
        self.request.method
    }

    pub(super) fn context(&self) -> Context {
        self.reads.borrow_mut().context = Some(self.request.context);
        self.request.context
    }

    /// Only a write asks, and the plan of a write is never cached.
    pub(super) fn write_rules(&self) -> WriteRules {
        self.request.write_rules
    }

    /// A header, by its name in lower case with `_` for `-`.
    pub(super) fn header(&self, name: String) -> Option<&'a str> {
        self.named(NamedInput::Header(name))
    }

    /// The first value of a query parameter.
    pub(super) fn parameter(&self, name: String) -> Option<&'a str> {
        self.named(NamedInput::Parameter(name))
    }

    fn named(&self, input: NamedInput) -> Option<&'a str> {
        let value = input.read(self.request);
        self.reads.borrow_mut().named.entry(input).or_insert_with(|| value.map(str::to_owned));
        value
    }

    /// The time of the request. Reading it makes the plan uncacheable.
    pub(super) fn now(&self) -> Timestamp {
        self.is_volatile.set(true);
        self.request.now.0
    }

    /// Allows the plan to call `random()`, which makes the plan uncacheable.
    pub(super) fn random(&self) -> RandomToken {
        self.is_volatile.set(true);
        RandomToken(())
    }

    /// The condition for reusing the plan, or `None` if it read the clock or randomness.
    pub(super) fn finish(self) -> Option<CacheCondition> {
        (!self.is_volatile.get()).then(|| self.reads.into_inner())
    }
}

/// The parts of a request that a plan read, with the values that they had. A part that is `None`
/// was not read, and so may differ.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct CacheCondition {
    caller: Option<Arc<Caller>>,
    method: Option<&'static str>,
    context: Option<Context>,
    /// A header or parameter that was absent is listed too, as it must be absent again.
    named: BTreeMap<NamedInput, Option<String>>,
}

impl CacheCondition {
    /// Whether `request` would get the same plan, given the same catalog, collection and query.
    /// The check allocates nothing.
    pub fn holds_for(&self, request: &Request) -> bool {
        // No `..`, so that a field which is added to the struct cannot be forgotten here.
        let Self { caller, method, context, named } = self;
        caller.as_ref().is_none_or(|caller| *caller == request.caller)
            && method.is_none_or(|method| method == request.method)
            && context.is_none_or(|context| context == request.context)
            && named.iter().all(|(input, value)| input.read(request) == value.as_deref())
    }
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum NamedInput {
    Header(String),
    Parameter(String),
}

impl NamedInput {
    fn read<'r>(&self, request: &'r Request) -> Option<&'r str> {
        match self {
            Self::Header(name) => request.headers.get(name),
            Self::Parameter(name) => request.parameter(name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::{Headers, Privilege};

    struct TeamHeader(&'static str);

    impl Headers for TeamHeader {
        fn get(&self, name: &str) -> Option<&str> {
            (name == "x_team").then_some(self.0)
        }
    }

    fn guest() -> Request {
        Request::new(Caller::default())
    }

    fn condition(request: &Request, read: impl FnOnce(&Recorder)) -> Option<CacheCondition> {
        let recorder = SealedRequest::new(request).recorder();
        read(&recorder);
        recorder.finish()
    }

    /// Which of these differences from a plain guest's request keep its plan from being reused.
    fn depends_on(read: impl FnOnce(&Recorder)) -> Vec<&'static str> {
        let condition = condition(&guest(), read).unwrap();
        assert!(condition.holds_for(&guest()));
        let variants = [
            ("caller", Request::new(Caller::of(Privilege::User))),
            ("method", Request { method: "HEAD", ..guest() }),
            ("context", Request { context: Context::Realtime, ..guest() }),
            ("header", Request { headers: Arc::new(TeamHeader("red")), ..guest() }),
            ("parameter", Request { query: [("x_team".into(), "red".into())].into(), ..guest() }),
            ("time", Request { now: Timestamp::UNIX_EPOCH.into(), ..guest() }),
        ];
        variants.iter().filter(|(_, it)| !condition.holds_for(it)).map(|(name, _)| *name).collect()
    }

    #[test]
    fn a_plan_depends_on_exactly_what_it_read() {
        assert!(depends_on(|_| {}).is_empty());
        assert_eq!(depends_on(|it| _ = it.caller()), ["caller"]);
        assert_eq!(depends_on(|it| _ = it.method()), ["method"]);
        assert_eq!(depends_on(|it| _ = it.context()), ["context"]);
        assert_eq!(depends_on(|it| _ = it.header("x_team".into())), ["header"]);
        assert_eq!(depends_on(|it| _ = it.parameter("x_team".into())), ["parameter"]);
        assert!(depends_on(|it| _ = it.header("x_other".into())).is_empty());
    }

    #[test]
    fn a_header_must_have_the_same_value_again() {
        let team = |name| Request { headers: Arc::new(TeamHeader(name)), ..guest() };
        let read = |it: &Recorder| assert_eq!(it.header("x_team".into()), Some("red"));
        let condition = condition(&team("red"), read).unwrap();
        assert!(condition.holds_for(&team("red")));
        assert!(!condition.holds_for(&team("blue")));
        assert!(!condition.holds_for(&guest()));
    }

    #[test]
    fn the_clock_and_randomness_make_a_plan_uncacheable() {
        assert_eq!(condition(&guest(), |it| _ = it.now()), None);
        assert_eq!(condition(&guest(), |it| _ = it.random()), None);
    }
}
