//! Answers the coordinator's orders. A new order cuts short whatever the last one began.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use dissent_experiment::data::{self, Request, Survey};
use dissent_experiment::{Lack, Needs, Requirements, same_name};
use dissent_numerics::graph::Site;
use dissent_proto::net::Patience;
use dissent_proto::v1::order::Body;
use dissent_proto::v1::{self, update};
use dissent_proto::{Malformed, from_json, to_json};
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot};
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use super::{Agent, Share};
use crate::function::FunctionSource;
use crate::node::{Node, NodeError, Wiring};
use crate::uplink::{Orders, SessionError, Uplink};
use crate::{AgentError, Outcome};

/// How long the goodbye gets to reach the coordinator.
const GOODBYE: Duration = Duration::from_secs(2);
/// Open files that are not edges.
const SPARE_FILES: u64 = 16;

impl From<Malformed> for AgentError {
    fn from(what: Malformed) -> Self {
        Self::Failed(format!("the coordinator sent {what}"))
    }
}

fn out_of_turn() -> SessionError {
    AgentError::from(Malformed::OutOfTurn).into()
}

impl Agent {
    pub(super) async fn follow_orders(
        &mut self,
        mut uplink: Uplink,
        mut orders: Orders,
    ) -> Result<Outcome, SessionError> {
        let mut node = None;
        // Its edges stay open until the next epoch. Otherwise each neighbour would report a healthy one as lost.
        let mut failed = None;
        let mut pending = None;
        loop {
            let order: v1::Order = match pending.take() {
                Some(order) => order,
                None => orders.next().await?,
            };
            failed.take_if(|_| order.epoch != uplink.epoch);
            uplink.epoch = order.epoch;
            match order.body.ok_or_else(out_of_turn)? {
                Body::Welcome(welcome) => self.join_run(welcome, &uplink).await,
                Body::Pool(order) => {
                    let pooled = self.off_thread(move |function, _| function.pool(&order)).await?;
                    uplink.send(update::Body::Answer(pooled)).await;
                }
                Body::Measure(order) => {
                    let curvature = self.off_thread(move |function, id| function.measure(id, &order)).await?;
                    uplink.send(update::Body::Answer(curvature)).await;
                }
                Body::Start(start) => {
                    node = Some(self.start(start, &uplink).await?);
                    uplink.send(update::Body::Done(v1::Empty {})).await;
                }
                Body::Recall(v1::Recall { tick, with_sample }) => {
                    uplink.send(update::Body::Answer(self.held.recall(tick, with_sample))).await;
                }
                Body::Finish(finish) => return self.finish(finish, &uplink, &mut orders).await,
                task => {
                    // With no node, this agent has reported an error, and the coordinator is about to start anew.
                    let Some((worker, verdicts)) = node.take() else { continue };
                    tokio::select! {
                        biased;
                        order = next_task(&mut orders, &verdicts) => pending = Some(order?),
                        outcome = work(worker, task) => match outcome {
                            Ok((worker, answer)) => {
                                self.log.update(Site { id: self.join.id() as usize, name: &self.name }, worker.totals(), &self.written);
                                uplink.send(answer).await;
                                node = Some((worker, verdicts));
                            }
                            Err((worker, error)) => {
                                failed = worker;
                                tracing::debug!("{} {error}", self.site());
                                uplink.send(update::Body::Trouble(error.to_string())).await;
                            }
                        },
                    }
                }
            }
        }
    }

    /// If the agent lacks the algorithm or cannot read its data, the coordinator is told why, and refuses it.
    async fn join_run(&mut self, welcome: v1::Welcome, uplink: &Uplink) {
        self.join.id = Some(welcome.id);
        self.join.run_id.clone_from(&welcome.run_id);
        self.name.clone_from(&welcome.name);
        self.is_admitted = true;
        let _ = self.on_joining.as_ref().map(|told| told.send((welcome.id, welcome.agents)));
        let silence = Duration::from_millis(welcome.patience_ms);
        uplink.allow(self.patience.insert(Patience { silence, agents: welcome.agents as usize }).with_coordinator());
        let listening = self.listener.as_ref().map(|listener| tracing::field::display(listener.bound));
        let name = self.site().is_named().then_some(&self.name);
        tracing::info!(
            agent = welcome.id,
            name,
            run = self.join.run_id,
            address = self.join.address,
            listening,
            "joined"
        );
        let survey = self.read_share(welcome).await;
        uplink
            .send(
                survey.map_or_else(
                    |unfit| update::Body::Unfit(unfit.to_string()),
                    |it| update::Body::Survey(to_json(&it)),
                ),
            )
            .await;
    }

    async fn read_share(&mut self, welcome: v1::Welcome) -> Result<Option<Survey>, Unfit> {
        let needs: Needs = from_json(&welcome.needs)?;
        from_json::<Requirements>(&welcome.requirements)?.check(&self.settings.registry)?;
        // The name is part of a path, so the coordinator has no say in one that the user has given.
        let is_as_asked = self.join.name.is_empty() || same_name(&self.join.name, &welcome.name);
        Malformed::unless(is_as_asked, "another name than it asked for")?;
        let key = (welcome.id, welcome.needs);
        self.share.take_if(|share| share.key != key);
        if needs.function && self.settings.function.is_none() {
            return Err(Unfit::NoFunction);
        }
        if let Some(request) = needs.data.filter(|_| self.share.is_none()) {
            let path = self.settings.data.clone().ok_or(Unfit::NoData)?;
            let test = self.settings.test.clone();
            if request.has_test_file() != test.is_some() {
                return Err(if test.is_some() { Unfit::NeedlessTest } else { Unfit::NoTest });
            }
            let may_disclose = self.settings.allows_disclosure;
            let (id, name) = (key.0 as usize, welcome.name);
            let read = spawn_blocking(move || {
                read_rows(&request, (&path, test.as_deref()), Site { id, name: &name }, may_disclose)
            });
            let read = read.await.map_err(|error| Unfit::Data(error.to_string()))?;
            self.private_fault = match &read {
                Err(Unfit::OwnFile { kept } | Unfit::Disclosure { kept }) => Some(kept.clone()),
                _ => None,
            };
            let data::Share { survey, rows, held_out } = read?;
            self.share = Some(Share { key, survey, examples: Arc::new(rows), held_out: held_out.map(Arc::new) });
        }
        Ok(self.share.as_ref().map(|share| share.survey.clone()))
    }

    fn function(&self, id: u32) -> FunctionSource {
        FunctionSource {
            share: self.share.as_ref().map(|share| share.examples.clone()),
            held_out: self.share.as_ref().and_then(|share| share.held_out.clone()),
            external: self.settings.function.as_ref().map(|server| server.objective(id as usize..id as usize + 1)),
            registry: self.settings.registry.clone(),
        }
    }

    /// Work on the whole function may take longer than a keep-alive can wait.
    async fn off_thread<T: Send + 'static>(
        &self,
        work: impl FnOnce(FunctionSource, u32) -> Result<T, AgentError> + Send + 'static,
    ) -> Result<T, SessionError> {
        let id = self.join.id.ok_or_else(out_of_turn)?;
        let function = self.function(id);
        let found = spawn_blocking(move || work(function, id)).await;
        Ok(found.map_err(|error| AgentError::Failed(format!("{} crashed: {error}", self.site())))??)
    }

    async fn start(
        &self,
        start: v1::Start,
        uplink: &Uplink,
    ) -> Result<(Node, mpsc::Sender<v1::Verdict>), SessionError> {
        let (id, listener) = self.join.id.zip(self.listener.as_ref()).ok_or_else(out_of_turn)?;
        let needed = start.neighbours.len() as u64 + SPARE_FILES;
        let allowed = self.settings.open_files;
        if needed > allowed {
            let cause = format!("{} needs {needed} open files for its edges, but may have {allowed}", self.site());
            return Err(AgentError::Setup(format!("{cause}; raise the hard limit (ulimit -Hn)")).into());
        }
        let (verdicts, inbox) = mpsc::channel(1);
        let wiring = Wiring {
            security: self.settings.security.clone(),
            patience: self.patience.unwrap_or_default(),
            written: self.written.clone(),
            uplink: uplink.clone(),
            held: self.held.clone(),
            verdicts: inbox,
        };
        Ok((Node::new(self.site(), start, self.function(id), listener, wiring).await?, verdicts))
    }

    async fn finish(
        &mut self,
        finish: v1::Finish,
        uplink: &Uplink,
        orders: &mut Orders,
    ) -> Result<Outcome, SessionError> {
        let site = Site { id: self.join.id() as usize, name: &self.name };
        self.log.write(site, if finish.setback.is_some() { "stopped" } else { "finished" }, &self.written);
        uplink.send(update::Body::Done(v1::Empty {})).await;
        let _ = timeout(GOODBYE, orders.next()).await;
        match finish {
            v1::Finish { setback: Some(reason), .. } => {
                Err(AgentError::Failed(format!("the coordinator stopped: {reason}")).into())
            }
            v1::Finish { estimate, predictor, .. } => Ok(Outcome { id: self.join.id(), estimate, predictor }),
        }
    }
}

/// Why an agent cannot take part, as the coordinator is told. Only the agent's own user may read what is `kept`.
#[derive(Debug, thiserror::Error)]
enum Unfit {
    #[error("it was sent {0}")]
    Malformed(#[from] Malformed),
    #[error(transparent)]
    Code(#[from] Lack),
    #[error("the problem is external, but the agent has no --function ADDR")]
    NoFunction,
    #[error("the experiment has data, but the agent has no --data PATH")]
    NoData,
    #[error("`data.test` names a file for each agent, but the agent has no --test PATH")]
    NoTest,
    #[error("it has --test, but `data.test` names no file for each agent, as \"test-{{id}}.csv\" would")]
    NeedlessTest,
    #[error("{0}")]
    Data(String),
    #[error("it cannot read its own file, and its log says why")]
    OwnFile { kept: String },
    #[error("taking part would give away a row of its own file, and its log says how")]
    Disclosure { kept: String },
}

fn read_rows(
    request: &Request,
    paths: (&Path, Option<&Path>),
    site: Site,
    may_disclose: bool,
) -> Result<data::Share, Unfit> {
    let mut warnings = Vec::new();
    let read = request.read_share(paths, site, &mut warnings).map_err(|error| error.to_string());
    if !request.is_private() {
        return read.map_err(Unfit::Data);
    }
    for warning in warnings {
        tracing::warn!("{warning}");
    }
    let share = read.map_err(|kept| Unfit::OwnFile { kept })?;
    let Some(cause) = (!may_disclose).then(|| request.disclosure(&share)).flatten() else { return Ok(share) };
    let path = data::path_of_agent(paths.0, site);
    Err(Unfit::Disclosure {
        kept: format!("{}: {cause}; add or remove rows, or pass --allow-disclosure", path.display()),
    })
}

/// Passes verdicts on to the task at hand, and returns the first order that is something else.
async fn next_task(orders: &mut Orders, verdicts: &mpsc::Sender<v1::Verdict>) -> Result<v1::Order, SessionError> {
    loop {
        match orders.next().await? {
            v1::Order { body: Some(Body::Verdict(verdict)), .. } => {
                verdicts.try_send(verdict).map_err(|_| out_of_turn())?
            }
            order => return Ok(order),
        }
    }
}

/// A costly function gets a thread of its own, so that keep-alives are answered however long it takes.
async fn work(mut node: Node, task: Body) -> Result<(Node, update::Body), (Option<Box<Node>>, NodeError)> {
    let is_costly = node.is_costly();
    let job = async move {
        match node.perform(task).await {
            Ok(answer) => Ok((node, answer)),
            Err(error) => Err((Some(Box::new(node)), error)),
        }
    };
    if !is_costly {
        return job.await;
    }
    let (_while_wanted, unwanted) = oneshot::channel::<()>();
    let cancellable = async {
        tokio::select! {
            outcome = job => outcome,
            _ = unwanted => Err((None, NodeError::Cancelled)),
        }
    };
    let outcome = spawn_blocking(|| Handle::current().block_on(cancellable)).await;
    outcome.unwrap_or_else(|error| Err((None, NodeError::Crashed(error.to_string()))))
}
