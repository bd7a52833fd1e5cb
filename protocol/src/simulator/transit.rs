//! Takes the simulator's messages through the channel one by one, as networked agents do.

use super::bulk::Bulk;
use crate::Rules;
use crate::algorithm::Route;
use crate::driver::{Crossing, Driver};
use crate::mail::Scene;
use crate::rules::Phase;

pub(super) struct Transit {
    bulk: Bulk,
    /// It holds while ticks are taken again with no log too, since later waits go back to those.
    logs_waits: bool,
    /// By agent, where all send at once: its clock before it waited for any of the phases that travel together.
    ready_ms: Vec<f64>,
    /// It only saves allocations.
    crossings: Vec<Crossing>,
}

impl Transit {
    pub(super) fn new(rules: &Rules, phases: &[Phase]) -> Self {
        Self {
            bulk: Bulk::new(rules, phases),
            logs_waits: rules.logs_waits(),
            ready_ms: vec![0.0; rules.agents],
            crossings: Vec::new(),
        }
    }

    /// Call it whenever the graph has changed.
    pub(super) fn note_graph(&mut self, driver: &Driver, scene: &Scene) {
        self.bulk.list_arcs(driver, scene);
    }

    /// Has the driver send a phase, and its receivers wait for it.
    #[inline]
    pub(super) fn take_phase(&mut self, driver: &mut Driver, phase: &Phase, scene: &Scene) {
        if phase.route.is_on_tree() {
            return driver.send_along_tree(phase, scene, |driver, from| {
                driver.transmit(phase, scene, from, driver.clock_ms(from), &mut self.crossings);
                for crossing in self.crossings.drain(..) {
                    driver.receive(phase, scene, crossing);
                    if let Some(delivery) = &mut driver.mail.delivery {
                        delivery.heard[phase.index].sort(crossing.to);
                    }
                }
            });
        }
        driver.send(phase, scene);
        match scene.waker {
            _ if !phase.is_sent() => return,
            Some(waker) if self.carry_around(driver, phase, scene, waker) => return,
            Some(waker) => self.transmit_around(driver, phase, scene, waker),
            None => self.transmit_both_ways(driver, phase, scene),
        }
        for &crossing in &self.crossings {
            driver.receive(phase, scene, crossing);
        }
        self.crossings.clear();
    }

    #[inline(always)]
    fn carry_around(&mut self, driver: &mut Driver, phase: &Phase, scene: &Scene, waker: u32) -> bool {
        match self.logs_waits {
            true => self.bulk.carry_around::<true>(driver, phase, scene, waker, &mut self.ready_ms),
            false => self.bulk.carry_around::<false>(driver, phase, scene, waker, &mut self.ready_ms),
        }
    }

    /// Between the waker and those that it talks to.
    #[inline(always)]
    fn transmit_around(&mut self, driver: &mut Driver, phase: &Phase, scene: &Scene, waker: u32) {
        if phase.route == Route::FromWaker || phase.is_wakers_last {
            driver.transmit(phase, scene, waker, driver.clock_ms(waker), &mut self.crossings);
        }
        if phase.route == Route::ToWaker || phase.is_others_last {
            for &other in scene.contacted() {
                driver.transmit(phase, scene, other, driver.clock_ms(other), &mut self.crossings);
            }
        }
    }

    fn transmit_both_ways(&mut self, driver: &mut Driver, phase: &Phase, scene: &Scene) {
        if let Some(medium) = driver.cohort.channel.medium.as_ref().filter(|_| !phase.joins_previous) {
            self.ready_ms.copy_from_slice(&medium.clocks.now_ms);
        }
        let carry = if self.logs_waits { Bulk::carry_both_ways::<true> } else { Bulk::carry_both_ways::<false> };
        match phase.route {
            _ if carry(&mut self.bulk, driver, phase, scene, &self.ready_ms) => {}
            Route::All => {
                for (from, &ready_ms) in (0..).zip(&self.ready_ms) {
                    driver.transmit(phase, scene, from, ready_ms, &mut self.crossings);
                }
            }
            Route::Mutual | Route::Oracle => {
                let mut place = 0;
                while place < driver.mail.chosen[phase.round].len() {
                    let (from, _) = driver.mail.chosen[phase.round].get(place);
                    driver.transmit(phase, scene, from, self.ready_ms[from as usize], &mut self.crossings);
                    place += driver.mail.chosen[phase.round].from(from).len();
                }
            }
            _ => {}
        }
    }
}
