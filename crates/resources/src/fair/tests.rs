use std::iter;
use std::pin::pin;
use std::time::Instant;

use futures_util::FutureExt;
use tokio::sync::oneshot::error::TryRecvError;

use super::state::{Admission, Kind, State, Ticket};
use super::usage::Ledger;
use super::*;

const SECOND: Duration = Duration::from_secs(1);

/// A queue's state, with a clock that the test moves.
struct Simulation {
    state: State,
    now: Instant,
}

struct Request {
    tenant: TenantId,
    ticket: Ticket,
    admission: Admission,
}

fn limits(slots: usize, reserved: usize) -> Limits {
    Limits { slots, reserved, waiters: 1000, reserved_backlog: usize::MAX }
}

fn tenant() -> Tenant {
    TenantId::unique().into()
}

impl Simulation {
    fn new(limits: Limits) -> Self {
        Self { state: State::new(limits), now: Instant::now() }
    }

    fn ask(&mut self, tenant: Tenant) -> Request {
        let (ticket, admission) = self.state.enter(tenant, self.now).unwrap();
        Request { tenant: tenant.id, ticket, admission }
    }

    fn flood(&mut self, tenant: Tenant, requests: usize) -> Vec<Request> {
        iter::repeat_with(|| self.ask(tenant)).take(requests).collect()
    }

    fn finish(&mut self, request: &Request) {
        self.state.leave(request.ticket, request.tenant, self.now);
    }

    fn preempt(&mut self, request: &Request) -> bool {
        self.state.preempt(request.ticket, self.now)
    }
}

impl Request {
    fn slot(&mut self) -> Option<Kind> {
        let kind = match &mut self.admission {
            Admission::Granted(kind) => *kind,
            Admission::Queued(grant) => grant.try_recv().ok()?,
        };
        self.admission = Admission::Granted(kind);
        Some(kind)
    }
}

fn granted(requests: &mut [Request]) -> usize {
    requests.iter_mut().filter_map(Request::slot).count()
}

#[test]
fn a_lone_tenant_gets_all_but_the_reserved_slots() {
    let mut queue = Simulation::new(limits(16, 3));
    assert_eq!(granted(&mut queue.flood(tenant(), 50)), 13);
    assert_eq!(granted(&mut queue.flood(tenant(), 50)), 2);
    assert_eq!(queue.ask(tenant()).slot(), Some(Kind::Reserved));
}

#[test]
fn a_free_slot_goes_to_the_tenant_that_has_used_the_least() {
    let (mut queue, busy) = (Simulation::new(limits(1, 0)), tenant());
    let mut flood = queue.flood(busy, 3);
    let mut quiet = queue.ask(tenant());
    queue.now += SECOND;
    queue.finish(&flood[0]);
    assert!(quiet.slot().is_some() && flood[1].slot().is_none());
    queue.finish(&quiet);
    assert!(flood[1].slot().is_some() && flood[2].slot().is_none());
}

#[test]
fn tenants_that_have_used_next_to_nothing_take_turns() {
    let (mut queue, served) = (Simulation::new(limits(1, 0)), tenant());
    let mut requests = queue.flood(served, 3);
    let mut newcomer = queue.ask(tenant());
    queue.now += SECOND / 100;
    queue.finish(&requests[0]);
    assert!(requests[1].slot().is_some() && newcomer.slot().is_none());
    queue.finish(&requests[1]);
    assert!(newcomer.slot().is_some() && requests[2].slot().is_none());
}

#[test]
fn slots_that_become_free_together_are_spread_over_the_tenants() {
    let mut queue = Simulation::new(limits(6, 0));
    let first = queue.flood(tenant(), 6);
    let mut floods = [(); 3].map(|()| queue.flood(tenant(), 6));
    for request in &first {
        queue.finish(request);
    }
    assert_eq!(floods.each_mut().map(|flood| granted(flood)), [2, 2, 2]);
}

#[test]
fn a_slow_tenant_gets_no_reserved_slot_for_a_while() {
    let (mut queue, slow) = (Simulation::new(limits(2, 1)), tenant());
    let long = queue.ask(slow);
    queue.now += 10 * SECOND;
    queue.finish(&long);
    let _general = queue.ask(tenant());
    let mut waiting = queue.ask(slow);
    assert_eq!(waiting.slot(), None);
    queue.now += 100 * SECOND;
    let _later = queue.ask(slow);
    assert_eq!(waiting.slot(), Some(Kind::Reserved));
}

#[test]
fn a_shared_slot_does_not_make_its_tenant_slow() {
    let (mut queue, opener) = (Simulation::new(limits(2, 1)), tenant());
    let shared = queue.ask(opener);
    queue.state.mark_shared(shared.ticket);
    queue.now += 10 * SECOND;
    queue.finish(&shared);
    let _general = queue.ask(tenant());
    assert_eq!(queue.ask(opener).slot(), Some(Kind::Reserved));
}

#[test]
fn more_unknown_tenants_than_slots_are_cleared_out_of_the_reserved_ones() {
    let mut queue = Simulation::new(limits(16, 3));
    let tenants = [(); 20].map(|()| tenant());
    let mut flood: Vec<_> = tenants.repeat(8).into_iter().map(|it| queue.ask(it)).collect();
    let quiet = tenant();
    let mut first = queue.ask(quiet);
    assert_eq!((granted(&mut flood), first.slot()), (16, None));

    for round in 0..4 {
        queue.now += LONG;
        let preempted: Vec<_> = flood.extract_if(.., |it| queue.preempt(it)).collect();
        for request in &preempted {
            queue.finish(request);
        }
        if round == 0 {
            assert_eq!(first.slot(), Some(Kind::Reserved));
            queue.finish(&first);
        }
    }
    assert!(granted(&mut flood) < 16);
    assert_eq!(queue.ask(quiet).slot(), Some(Kind::Reserved));
}

#[test]
fn the_last_slot_is_kept_from_a_backlog_that_has_finished_nothing() {
    let mut queue = Simulation::new(limits(3, 2));
    let proven = tenant();
    for _ in 0..8 {
        let quick = queue.ask(proven);
        queue.finish(&quick);
    }
    let [_general, long, last] = [(); 3].map(|()| queue.ask(tenant()));
    let mut unknown = queue.flood(tenant(), 8);
    queue.finish(&last);
    assert_eq!(granted(&mut unknown), 0);

    let last = queue.ask(tenant());
    let mut burst = queue.flood(proven, 8);
    queue.finish(&last);
    assert_eq!((granted(&mut burst), granted(&mut unknown)), (1, 0));

    // The unknown tenant still gets its turn, at the cost of a hold that has become long.
    burst.iter().rev().for_each(|request| queue.finish(request));
    queue.now += LONG;
    assert!(queue.preempt(&long));
    queue.finish(&long);
    assert_eq!(granted(&mut unknown), 1);
}

#[test]
fn only_a_long_hold_of_a_reserved_slot_that_is_needed_is_preempted() {
    let mut queue = Simulation::new(limits(2, 1));
    let (general, reserved) = (queue.ask(tenant()), queue.ask(tenant()));
    let impatient = queue.ask(tenant());
    assert!(!queue.preempt(&reserved));
    queue.finish(&impatient);
    queue.now += SECOND;
    assert!(!queue.preempt(&reserved));
    let _waiting = queue.ask(tenant());
    assert!(!queue.preempt(&general) && queue.preempt(&reserved));
}

#[test]
fn a_long_hold_moves_to_a_general_slot_that_becomes_free() {
    let (mut queue, busy) = (Simulation::new(limits(2, 1)), tenant());
    let mut flood = queue.flood(busy, 2);
    let long = queue.ask(tenant());
    queue.now += 10 * SECOND;
    queue.finish(&flood[0]);
    assert_eq!(flood[1].slot(), None);
    assert_eq!(queue.ask(tenant()).slot(), Some(Kind::Reserved));
    let _waiting = queue.ask(tenant());
    assert!(!queue.preempt(&long));
}

#[test]
fn the_node_is_first_in_line_for_a_reserved_slot_and_keeps_it() {
    let mut queue = Simulation::new(limits(2, 1));
    let (_export, reserved) = (queue.ask(TenantId::NODE.into()), queue.ask(tenant()));
    let (_other, mut lookup) = (queue.ask(tenant()), queue.ask(TenantId::NODE.into()));
    queue.now += 10 * SECOND;
    queue.finish(&reserved);
    assert_eq!(lookup.slot(), Some(Kind::Reserved));
    queue.now += 10 * SECOND;
    assert!(!queue.preempt(&lookup));
}

#[test]
fn the_node_waits_longer_than_a_tenant_before_it_preempts() {
    let mut queue = Simulation::new(limits(2, 1));
    let (_general, reserved) = (queue.ask(tenant()), queue.ask(tenant()));
    let _job = queue.ask(TenantId::NODE.into());
    queue.now += SECOND;
    assert!(!queue.preempt(&reserved));
    queue.now += SECOND;
    assert!(queue.preempt(&reserved));
}

#[test]
fn a_long_backlog_gets_no_reserved_slot() {
    let mut queue = Simulation::new(Limits { reserved_backlog: 2, ..limits(2, 1) });
    let (_general, reserved) = (queue.ask(tenant()), queue.ask(tenant()));
    let mut flood = queue.flood(tenant(), 3);
    queue.finish(&reserved);
    assert_eq!(granted(&mut flood), 0);
}

#[test]
fn a_tenants_own_limits_apply_on_top() {
    let mut queue = Simulation::new(limits(16, 3));
    let limited = Tenant { max_slots: 2, max_waiters: 1, ..tenant() };
    assert_eq!(granted(&mut queue.flood(limited, 3)), 2);
    assert_eq!(queue.state.enter(limited, queue.now).err(), Some(Refused::QueueFull));
}

#[test]
fn a_full_queue_refuses_only_the_busiest_tenant() {
    let (mut queue, busy) = (Simulation::new(Limits { waiters: 4, ..limits(1, 0) }), tenant());
    let mut flood = queue.flood(busy, 5);
    assert_eq!(queue.state.enter(busy, queue.now).err(), Some(Refused::QueueFull));
    let _quiet = queue.ask(tenant());
    let Admission::Queued(newest) = &mut flood[4].admission else { panic!("it did not wait") };
    assert_eq!((newest.try_recv(), queue.state.waiters()), (Err(TryRecvError::Closed), 4));
}

#[test]
fn idle_tenants_are_forgotten() {
    let (mut ledger, mut now, holder) = (Ledger::default(), Instant::now(), TenantId::unique());
    ledger.get_mut(holder, now).held += 1;
    for _ in 0..10_000 {
        now += SECOND;
        ledger.get_mut(TenantId::unique(), now).record_hold(SECOND);
    }
    assert!(ledger.len() <= 1024);
    assert_eq!(ledger.get(holder, now).held, 1);
}

#[tokio::test]
async fn a_waiter_that_gives_up_keeps_nothing() {
    let (queue, tenant) = (FairQueue::new(limits(1, 0)), tenant());
    let held = queue.acquire(tenant, SECOND).await.unwrap();
    assert_eq!(queue.acquire(tenant, Duration::ZERO).await.err(), Some(Refused::TimedOut));
    assert_eq!(queue.waiters(), 0);
    {
        let mut abandoned = pin!(queue.acquire(tenant, SECOND));
        assert!((&mut abandoned).now_or_never().is_none());
        drop(held);
        assert!(!queue.has_room_for(tenant));
    }
    assert!(queue.has_room_for(tenant));
}
