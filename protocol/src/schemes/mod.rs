//! The built-in schemes, one per file. They use nothing that a user's own crate cannot.

mod admm;
mod choco;
mod dgd;
mod diging;
mod extra;
mod global_max;
mod load_balancing;
mod local_max;
mod metropolis;
mod nids;
mod push_diging;
mod push_sum;
mod randomized;
mod tree_max;

use std::sync::Arc;

use crate::algorithm::Batch;

pub(crate) fn built_in() -> Vec<Arc<dyn Batch>> {
    vec![
        Arc::new(randomized::Randomized),
        Arc::new(local_max::LocalMax),
        Arc::new(global_max::GlobalMax),
        Arc::new(load_balancing::LoadBalancing),
        Arc::new(metropolis::Metropolis),
        Arc::new(tree_max::TreeMax),
        Arc::new(dgd::Dgd),
        Arc::new(extra::Extra),
        Arc::new(nids::Nids),
        Arc::new(diging::Diging),
        Arc::new(admm::Admm),
        Arc::new(choco::Choco),
        Arc::new(push_sum::PushSum),
        Arc::new(push_diging::PushDiging),
    ]
}
