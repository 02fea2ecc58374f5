//! Decides who gets a slot. It is given the time, and never waits.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::usage::{Ledger, Usage, float};
use super::{LONG, Limits, Refused, Tenant, TenantId};

/// In the contest for a reserved slot, this many waiters or more weigh as much as one held slot.
const FULL_BACKLOG: usize = 8;

/// Tenants that use less of a slot than this rank the same. Among very many of them, one that had just
/// been served would otherwise wait until its average had decayed below all the others'.
const LIGHT_LOAD: f64 = 0.1;

/// The node's own work comes by every second. It preempts a hold only after this long, so that it
/// does not make a tenant count as slow whose quick work was merely delayed.
const NODE_PATIENCE: Duration = Duration::from_secs(2);

/// Identifies one request for a slot, while it waits and while it holds the slot.
pub(super) type Ticket = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    General,
    Reserved,
}

pub(super) enum Admission {
    Granted(Kind),
    /// The sender is dropped if the waiter has to make room in a full queue.
    Queued(oneshot::Receiver<Kind>),
}

pub(super) struct State {
    limits: Limits,
    /// Oldest first.
    holds: Vec<Hold>,
    /// How many of the holds are [`Kind::Reserved`].
    reserved: usize,
    /// None of them is empty.
    backlogs: BTreeMap<TenantId, Backlog>,
    waiters: usize,
    last_ticket: Ticket,
    ledger: Ledger,
}

struct Hold {
    ticket: Ticket,
    tenant: TenantId,
    kind: Kind,
    since: Instant,
    /// Whether the hold serves other tenants too, so that its length says nothing of its own.
    is_shared: bool,
}

/// One tenant's waiters, in the order of their tickets.
struct Backlog {
    tenant: Tenant,
    /// A ticket from when the tenant began to wait, or was last served.
    turn: Ticket,
    waiters: VecDeque<(Ticket, oneshot::Sender<Kind>)>,
}

impl State {
    pub(super) fn new(limits: Limits) -> Self {
        let (holds, backlogs, ledger) = Default::default();
        Self { limits, holds, reserved: 0, backlogs, waiters: 0, last_ticket: 0, ledger }
    }

    pub(super) fn waiters(&self) -> usize {
        self.waiters
    }

    /// Grants a slot or queues for one. Either way the ticket must be passed to [`Self::leave`].
    pub(super) fn enter(
        &mut self,
        tenant: Tenant,
        now: Instant,
    ) -> Result<(Ticket, Admission), Refused> {
        if let Some((ticket, kind)) = self.try_enter(tenant, now) {
            return Ok((ticket, Admission::Granted(kind)));
        }
        self.make_room_for(tenant)?;
        let ticket = self.next_ticket();
        let (sender, receiver) = oneshot::channel();
        let empty = Backlog { tenant, turn: ticket, waiters: VecDeque::new() };
        self.backlogs.entry(tenant.id).or_insert(empty).waiters.push_back((ticket, sender));
        self.waiters += 1;
        // Time alone may have made a waiting tenant eligible for a reserved slot.
        self.dispatch(now);
        Ok((ticket, Admission::Queued(receiver)))
    }

    /// Like [`Self::enter`], but never queues.
    pub(super) fn try_enter(&mut self, tenant: Tenant, now: Instant) -> Option<(Ticket, Kind)> {
        let kind = self.available_to(tenant, now)?;
        let ticket = self.next_ticket();
        self.grant(ticket, tenant.id, kind, now);
        Some((ticket, kind))
    }

    /// Releases the ticket's slot, or ends its wait.
    pub(super) fn leave(&mut self, ticket: Ticket, tenant: TenantId, now: Instant) {
        if let Some(index) = self.holds.iter().position(|hold| hold.ticket == ticket) {
            self.release(index, now);
            self.promote(now);
            self.dispatch(now);
        } else {
            self.dequeue(tenant, |it| it.waiters.binary_search_by_key(&ticket, |it| it.0).ok());
        }
    }

    /// The kind of slot that the tenant would get without waiting.
    pub(super) fn available_to(&self, tenant: Tenant, now: Instant) -> Option<Kind> {
        let (kind, usage) = (self.free_kind()?, self.ledger.get(tenant.id, now));
        let is_first = !self.backlogs.contains_key(&tenant.id);
        (is_first && self.may_take(kind, tenant, usage, now)).then_some(kind)
    }

    pub(super) fn mark_shared(&mut self, ticket: Ticket) {
        if let Some(hold) = self.holds.iter_mut().find(|hold| hold.ticket == ticket) {
            hold.is_shared = true;
        }
    }

    /// Whether the holder must give up its slot: the slot is reserved, has been kept for long, and
    /// is needed by a tenant that may have it. If so, the holder's tenant counts as slow.
    pub(super) fn preempt(&mut self, ticket: Ticket, now: Instant) -> bool {
        // Whoever still waits after this has no free slot that it may take.
        self.dispatch(now);
        let Some(hold) = self.holds.iter().find(|hold| hold.ticket == ticket) else { return false };
        let is_overdue = now.saturating_duration_since(hold.since) >= NODE_PATIENCE;
        let needs_it = |it: &Backlog| {
            let usage = self.ledger.get(it.tenant.id, now);
            (it.tenant.id != TenantId::NODE || is_overdue)
                && self.is_eligible(Kind::Reserved, it.tenant, usage, now)
        };
        let is_due = hold.kind == Kind::Reserved
            && hold.tenant != TenantId::NODE
            && hold.is_long(now)
            && self.backlogs.values().any(needs_it);
        if is_due {
            self.ledger.get_mut(hold.tenant, now).record_preemption();
        }
        is_due
    }

    fn next_ticket(&mut self) -> Ticket {
        self.last_ticket += 1;
        self.last_ticket
    }

    fn has_free_general(&self) -> bool {
        self.holds.len() - self.reserved < self.limits.slots.saturating_sub(self.limits.reserved)
    }

    fn free_kind(&self) -> Option<Kind> {
        if self.has_free_general() {
            return Some(Kind::General);
        }
        (self.holds.len() < self.limits.slots).then_some(Kind::Reserved)
    }

    /// A flood that has only just begun is not yet known to be slow, and would keep each reserved
    /// slot until it is preempted. So the last one goes to no tenant that has more waiting than it
    /// has lately finished quickly.
    fn may_take(&self, kind: Kind, tenant: Tenant, usage: Usage, now: Instant) -> bool {
        let is_last = kind == Kind::Reserved
            && self.limits.reserved > 1
            && self.holds.len() + 1 == self.limits.slots;
        let is_proven =
            || tenant.id == TenantId::NODE || usage.vouches_for(self.backlog_of(tenant.id));
        self.is_eligible(kind, tenant, usage, now) && (!is_last || is_proven())
    }

    fn is_eligible(&self, kind: Kind, tenant: Tenant, usage: Usage, now: Instant) -> bool {
        usage.held < tenant.max_slots
            && (kind == Kind::General || self.may_take_reserved(tenant.id, usage, now))
    }

    fn may_take_reserved(&self, tenant: TenantId, usage: Usage, now: Instant) -> bool {
        // No tenant gets all of the reserved slots, unless there is only one.
        let most = self.limits.reserved.saturating_sub(1).max(1);
        let mut own = self.holds.iter().filter(|hold| hold.tenant == tenant);
        if tenant == TenantId::NODE {
            return own.filter(|hold| hold.kind == Kind::Reserved).count() < most;
        }
        usage.held < most
            && !usage.is_slow()
            && self.backlog_of(tenant) <= self.limits.reserved_backlog
            && (usage.held == 0 || !own.any(|hold| hold.is_long(now)))
    }

    /// The waiting tenant that should get the next slot of this kind. Tenants of equal rank take turns.
    fn next_tenant(&self, kind: Kind, now: Instant) -> Option<TenantId> {
        let candidates = self.backlogs.values().filter_map(|backlog| {
            let tenant = backlog.tenant;
            let usage = self.ledger.get(tenant.id, now);
            let is_eligible = self.may_take(kind, tenant, usage, now);
            is_eligible.then(|| (backlog.rank(kind, usage), backlog.turn, tenant.id))
        });
        candidates.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))).map(|(.., id)| id)
    }

    fn dispatch(&mut self, now: Instant) {
        while let Some(kind) = self.free_kind()
            && let Some(tenant) = self.next_tenant(kind, now)
            && let Some((ticket, sender)) = self.dequeue(tenant, |_| Some(0))
        {
            self.grant(ticket, tenant, kind, now);
            let turn = self.next_ticket();
            self.backlogs.entry(tenant).and_modify(|backlog| backlog.turn = turn);
            // A waiter that has just given up is about to leave, which releases the slot.
            sender.send(kind).ok();
        }
    }

    fn grant(&mut self, ticket: Ticket, tenant: TenantId, kind: Kind, now: Instant) {
        self.holds.push(Hold { ticket, tenant, kind, since: now, is_shared: false });
        self.reserved += usize::from(kind == Kind::Reserved);
        self.ledger.get_mut(tenant, now).held += 1;
    }

    fn release(&mut self, index: usize, now: Instant) {
        let hold = self.holds.remove(index);
        self.reserved -= usize::from(hold.kind == Kind::Reserved);
        let usage = self.ledger.get_mut(hold.tenant, now);
        usage.held -= 1;
        if !hold.is_shared {
            usage.record_hold(now.saturating_duration_since(hold.since));
        }
    }

    /// Moves a reserved hold that is getting long to a free general slot. So the reserved slots
    /// clear by themselves, and nobody is preempted while general slots keep turning over.
    fn promote(&mut self, now: Instant) {
        if self.reserved > 0
            && self.has_free_general()
            && let Some(oldest) = self.holds.iter_mut().find(|hold| hold.kind == Kind::Reserved)
            && now.saturating_duration_since(oldest.since) >= LONG / 2
        {
            oldest.kind = Kind::General;
            self.reserved -= 1;
        }
    }

    /// If the queue is full, drops the newest waiter of a tenant that has more than this one.
    fn make_room_for(&mut self, tenant: Tenant) -> Result<(), Refused> {
        let own = self.backlog_of(tenant.id);
        if own >= tenant.max_waiters {
            return Err(Refused::QueueFull);
        }
        if self.waiters < self.limits.waiters {
            return Ok(());
        }
        let lengths = self.backlogs.iter().map(|(id, backlog)| (backlog.waiters.len(), *id));
        let longest = lengths.max().filter(|(length, _)| *length > own + 1);
        let (length, id) = longest.ok_or(Refused::QueueFull)?;
        self.dequeue(id, |_| Some(length - 1));
        Ok(())
    }

    fn backlog_of(&self, tenant: TenantId) -> usize {
        self.backlogs.get(&tenant).map_or(0, |backlog| backlog.waiters.len())
    }

    /// Removes the tenant's waiter at the index that `choose` gives.
    fn dequeue(
        &mut self,
        tenant: TenantId,
        choose: impl FnOnce(&Backlog) -> Option<usize>,
    ) -> Option<(Ticket, oneshot::Sender<Kind>)> {
        let backlog = self.backlogs.get_mut(&tenant)?;
        let index = choose(backlog)?;
        let waiter = backlog.waiters.remove(index)?;
        if backlog.waiters.is_empty() {
            self.backlogs.remove(&tenant);
        }
        self.waiters -= 1;
        Some(waiter)
    }
}

impl Hold {
    fn is_long(&self, now: Instant) -> bool {
        !self.is_shared && now.saturating_duration_since(self.since) >= LONG
    }
}

impl Backlog {
    /// The lowest rank is served first. For a reserved slot the waiters count too, because they are
    /// all that is known of a flood that has only just begun.
    fn rank(&self, kind: Kind, usage: Usage) -> f64 {
        let load = usage.load().max(LIGHT_LOAD);
        match kind {
            Kind::General => load,
            Kind::Reserved if self.tenant.id == TenantId::NODE => 0.0,
            Kind::Reserved => {
                load + float(self.waiters.len().min(FULL_BACKLOG)) / float(FULL_BACKLOG)
            }
        }
    }
}
