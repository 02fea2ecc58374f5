//! Chooses the connection of a pool that a caller gets.
//!
//! A backend plans and remembers every table that it is asked about. With a schema for each of many
//! spaces, that is cheap only if each space keeps to the same connection. So each connection has a
//! numbered *lane*, and a caller may wish for one and wait a moment until it is free. The pool's fair
//! queue has admitted the caller by then, so a wish changes no one's share.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;
use tokio::time::timeout;

use super::sync::lock;

/// The longest wait for one lane, while others are free.
pub(super) const PATIENCE: Duration = Duration::from_millis(25);

pub(super) struct Lanes(Mutex<State>);

struct State {
    /// The free lanes. The one used last is at the end, and the likeliest to have a statement prepared.
    idle: Vec<usize>,
    lanes: Vec<Occupancy>,
    /// Those who take any lane. There are some only for the moment in which a permit has been given
    /// back, and its lane has not.
    undecided: VecDeque<Waiter>,
}

struct Occupancy {
    holder: Option<usize>,
    since: Instant,
    waiters: VecDeque<Waiter>,
}

struct Waiter {
    tenant: Option<usize>,
    turn: oneshot::Sender<Lane>,
}

#[derive(Clone, Copy)]
pub(super) struct Wish {
    pub lane: usize,
    /// Who asks. A tenant never waits behind itself, so a busy one spreads over the pool. It is unset for
    /// a pipeline, which waits for the one before it.
    pub tenant: Option<usize>,
}

/// The right to use one connection, until it is dropped.
pub(super) struct Lane {
    pub index: usize,
    lanes: Arc<Lanes>,
}

impl Lanes {
    pub(super) fn new(count: usize) -> Arc<Self> {
        let free = |_| Occupancy { holder: None, since: Instant::now(), waiters: VecDeque::new() };
        let (idle, lanes) = ((0..count).rev().collect(), (0..count).map(free).collect());
        Arc::new(Self(Mutex::new(State { idle, lanes, undecided: VecDeque::new() })))
    }

    /// The wished lane if it is free soon, and otherwise another. Returns `None` if none is in time.
    pub(super) async fn take(
        self: &Arc<Self>,
        wish: Option<Wish>,
        within: Duration,
    ) -> Option<Lane> {
        if let Some(wish) = wish
            && let Some(lane) = self.wait_for(wish).await
        {
            return Some(lane);
        }
        let (tenant, (turn, lane)) = (wish.and_then(|it| it.tenant), oneshot::channel());
        {
            let mut state = lock(&self.0);
            // The second choice is fixed too, so that a tenant uses few connections in all.
            let second = wish.map(|it| (it.lane + state.lanes.len() / 2) % state.lanes.len());
            let free = second.filter(|it| state.idle.contains(it)).or(state.idle.last().copied());
            if let Some(index) = free {
                return Some(self.claim(&mut state, index, tenant));
            }
            state.undecided.retain(|waiter| !waiter.turn.is_closed());
            state.undecided.push_back(Waiter { tenant, turn });
        }
        timeout(within, lane).await.ok()?.ok()
    }

    /// A free lane that passes `test`, if there is one now.
    pub(super) fn take_if(self: &Arc<Self>, test: impl Fn(usize) -> bool) -> Option<Lane> {
        let mut state = lock(&self.0);
        let index = state.idle.iter().rev().copied().find(|index| test(*index))?;
        Some(self.claim(&mut state, index, None))
    }

    async fn wait_for(self: &Arc<Self>, Wish { lane: index, tenant }: Wish) -> Option<Lane> {
        let (turn, lane) = oneshot::channel();
        {
            let mut state = lock(&self.0);
            if state.idle.contains(&index) {
                return Some(self.claim(&mut state, index, tenant));
            }
            let Occupancy { holder, since, waiters } = state.lanes.get_mut(index)?;
            waiters.retain(|waiter| !waiter.turn.is_closed());
            let is_ahead = *holder == tenant || waiters.iter().any(|it| it.tenant == tenant);
            if tenant.is_some() && (is_ahead || since.elapsed() > PATIENCE) {
                return None;
            }
            waiters.push_back(Waiter { tenant, turn });
        }
        timeout(PATIENCE, lane).await.ok()?.ok()
    }

    fn claim(self: &Arc<Self>, state: &mut State, index: usize, tenant: Option<usize>) -> Lane {
        state.idle.retain(|idle| *idle != index);
        if let Some(lane) = state.lanes.get_mut(index) {
            (lane.holder, lane.since) = (tenant, Instant::now());
        }
        Lane { index, lanes: self.clone() }
    }
}

impl Drop for Lane {
    fn drop(&mut self) {
        let mut state = lock(&self.lanes.0);
        let own = state.lanes.get_mut(self.index).and_then(|lane| lane.waiters.pop_front());
        let Some(Waiter { tenant, turn }) = own.or_else(|| state.undecided.pop_front()) else {
            return state.idle.push(self.index);
        };
        let lane = self.lanes.claim(&mut state, self.index, tenant);
        drop(state);
        // If the waiter has gone, dropping the lane passes it on.
        drop(turn.send(lane));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LONG: Duration = Duration::from_mins(1);

    fn wish(lane: usize, tenant: usize) -> Wish {
        Wish { lane, tenant: Some(tenant) }
    }

    #[tokio::test(start_paused = true)]
    async fn a_tenant_waits_for_its_lane_but_not_behind_itself() {
        let lanes = Lanes::new(8);
        let first = lanes.take(Some(wish(1, 10)), LONG).await.unwrap();
        let again = lanes.take(Some(wish(1, 10)), LONG).await.unwrap();
        assert_eq!((first.index, again.index), (1, 5));

        let (other, ()) = tokio::join!(lanes.take(Some(wish(1, 11)), LONG), async { drop(first) });
        assert_eq!(other.unwrap().index, 1);
    }

    #[tokio::test(start_paused = true)]
    async fn a_lane_that_stays_busy_is_passed_over() {
        let lanes = Lanes::new(2);
        let slow = lanes.take(Some(wish(0, 10)), LONG).await.unwrap();
        let other = lanes.take(Some(wish(0, 11)), LONG).await.unwrap();
        assert_eq!(other.index, 1);
        assert!(lanes.take(None, LONG).await.is_none());

        drop(slow);
        assert_eq!(lanes.take(None, LONG).await.unwrap().index, 0);
    }
}
