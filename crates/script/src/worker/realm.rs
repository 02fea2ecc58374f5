//! One space's JavaScript runtime, which shares no object with that of another space.

use std::process;

use rquickjs::context::EvalOptions;
use rquickjs::{CatchResultExt, Context, Ctx, Function, Module, Object, Promise, Runtime, Value};

use super::channel;
use super::digits::may_lose_digits;
use super::failure::Failure;
use super::library::{self, Library};
use crate::frame::Kind;

/// Deeper recursion throws. It is well within the stack that a main thread usually has.
const STACK_BYTES: usize = 2 << 20;

pub(super) struct Realm(Context);

impl Realm {
    /// A realm with the library, and nothing of any space.
    pub(super) fn new() -> Result<Self, Failure> {
        let runtime = Runtime::new()?;
        runtime.set_max_stack_size(STACK_BYTES);
        runtime.set_loader(Library, Library);
        let context = Context::full(&runtime)?;
        context.with(|ctx| install(&ctx).catch(&ctx).map_err(Failure::from))?;
        Ok(Self(context))
    }

    pub(super) fn run(&self, entry: &str, input: &str) -> Result<String, Failure> {
        self.0.with(|ctx| {
            let output = run(&ctx, entry, input)?;
            // Callbacks of promises must not be left over for another request's run.
            while ctx.drain_jobs().is_err() {}
            Ok(output)
        })
    }
}

/// Gives the library its natives, and keeps its entries.
fn install(ctx: &Ctx<'_>) -> rquickjs::Result<()> {
    ctx.globals().set("__host", Function::new(ctx.clone(), call_host)?)?;
    ctx.globals().set("__evaluate", Function::new(ctx.clone(), evaluate)?)?;
    ctx.globals().set("__settle", Function::new(ctx.clone(), settle)?)?;
    let may_lose_digits = Function::new(ctx.clone(), |json: String| may_lose_digits(&json))?;
    ctx.globals().set("__mayLoseDigits", may_lose_digits)?;
    let entries: Object = Module::import(ctx, library::ROOT)?.finish()?;
    ctx.store_userdata(entries).map(drop).or(Err(rquickjs::Error::Unknown))
}

fn run(ctx: &Ctx<'_>, entry: &str, input: &str) -> Result<String, Failure> {
    let entries = ctx.userdata::<Object>().map(|it| Object::clone(&it));
    let entries = entries.ok_or(Failure::OutOfTurn)?;
    let output = entries.get::<_, Function>(entry).and_then(|entry| entry.call((input,)));
    output.catch(ctx).map_err(Failure::from)
}

/// The native `__host`. A failure here leaves the two sides out of step, so it ends the process,
/// which a script cannot catch.
#[expect(clippy::needless_pass_by_value, reason = "a native gets its arguments by value")]
fn call_host(ctx: Ctx<'_>, name: String, args: String) -> String {
    ask(&ctx, &name, &args).unwrap_or_else(|failure| {
        channel::report(&failure);
        process::exit(1)
    })
}

/// Sends a call, and serves the runs that the gateway starts until it answers.
fn ask(ctx: &Ctx<'_>, name: &str, args: &str) -> Result<String, Failure> {
    channel::send(Kind::Call, name, args)?;
    loop {
        let frame = channel::receive()?;
        match frame.kind {
            Kind::Answer => return Ok(frame.body),
            Kind::Run => channel::send(Kind::Done, "", &run(ctx, &frame.name, &frame.body)?)?,
            _ => return Err(Failure::OutOfTurn),
        }
    }
}

/// The native `__evaluate`: runs a space's file as a global script, under its own name.
#[expect(clippy::needless_pass_by_value, reason = "a native gets its arguments by value")]
fn evaluate(ctx: Ctx<'_>, file: String, source: String) -> rquickjs::Result<Value<'_>> {
    let mut options = EvalOptions::default();
    (options.strict, options.filename) = (false, Some(file));
    ctx.eval_with_options(source, options)
}

/// The native `__settle`: runs the callbacks of promises until this one has a value or an error.
#[expect(clippy::needless_pass_by_value, reason = "a native gets its arguments by value")]
fn settle(promise: Promise<'_>) -> rquickjs::Result<Value<'_>> {
    promise.finish()
}
