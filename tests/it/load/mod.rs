//! Floods and large inputs. These tests assert outcomes, and the benchmark measures times.

mod bodies;
mod fairness;
mod feed;
mod floods;
mod memory;
mod replies;
