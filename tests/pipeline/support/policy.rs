//! A policy to compare the engine's shortcuts with.

use vr_surrogate::{Action, Policy, Pursue, View};

/// Pursuit without the hint that lets the engine skip ticks.
pub struct EveryTick;

impl Policy for EveryTick {
    fn act(&mut self, view: &View, actions: &mut [Action]) {
        Pursue.act(view, actions);
    }
}
