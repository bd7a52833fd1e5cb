//! Functions that another process serves, behind the model's [`Objective`].

use std::cell::Cell;
use std::ops::Range;
use std::sync::{Arc, Once, OnceLock, mpsc};
use std::time::Duration;

use dissent_numerics::objective::{Batches, Curvature, FunctionError};
use dissent_numerics::{Objective, Occasion, Score};
use futures_util::{StreamExt, TryStreamExt, stream};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::time::{Instant, sleep, timeout};

use crate::PEER_LIMIT;
use crate::net::{self, Channel, DialError, Role, Security};
use crate::v1::function_client::FunctionClient;
use crate::v1::{Answer, Query};

const CALLS_AT_ONCE: usize = 32;
/// How long a server that is still starting is waited for.
const STARTING: Duration = Duration::from_secs(5);
/// A server shows that it is alive by an answer, or by greeting a new connection, which is tried this often.
/// Pings would be simpler, but gRPC servers hang up on a client that sends many.
const CHECK_INTERVAL: Duration = Duration::from_secs(3);

static SILENCE_LIMIT: OnceLock<Duration> = OnceLock::new();

/// Where the functions are served. Only the command line gives it.
#[derive(Clone, Debug)]
pub struct FunctionServer {
    /// As host:port.
    pub address: String,
    /// The link is plaintext, so it stays on loopback unless this is set.
    pub may_be_remote: bool,
}

type Answers = Result<Vec<Answer>, FunctionError>;

/// Each caller waits for its answers, so the queue holds at most one job a thread.
struct Job {
    queries: Vec<Query>,
    answers: mpsc::Sender<Answers>,
}

#[derive(Clone)]
struct Remote {
    agents: Range<usize>,
    /// By agent, if it has any.
    batches: Vec<Batches>,
    jobs: UnboundedSender<Job>,
}

impl FunctionServer {
    /// How long any server may show no sign of life, unless this process [sets](Self::set_timeout) another limit.
    ///
    /// It is long, because a server that is busy on its only thread cannot be told from one that is frozen.
    pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(600);

    /// Sets that limit for the whole process. Only the first call counts.
    pub fn set_timeout(limit: Duration) {
        SILENCE_LIMIT.get_or_init(|| limit);
    }

    pub fn timeout() -> Duration {
        SILENCE_LIMIT.get().copied().unwrap_or(Self::DEFAULT_TIMEOUT)
    }

    /// The calls run on a thread of their own, so that any thread may wait for them.
    pub fn objective(&self, agents: Range<usize>) -> Arc<dyn Objective> {
        let (jobs, queue) = unbounded_channel();
        let server = self.clone();
        std::thread::spawn(move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            runtime.map(|runtime| runtime.block_on(server.serve(queue)))
        });
        Arc::new(Remote { agents, batches: Vec::new(), jobs })
    }

    fn security(&self) -> Security {
        if self.may_be_remote { Security::Insecure } else { Security::Loopback }
    }

    async fn serve(&self, mut queue: UnboundedReceiver<Job>) {
        let mut kept = None;
        while let Some(Job { queries, answers }) = queue.recv().await {
            let mut outcome = None;
            // A server may close a connection that has grown old, so a kept one gets a second try, if there is time.
            if let Some(channel) = &kept {
                let began = Instant::now();
                let first_try = self.ask(channel, &queries).await;
                outcome = (first_try.is_ok() || began.elapsed() >= Self::timeout()).then_some(first_try);
            }
            let _ = answers.send(match outcome {
                Some(outcome) => outcome,
                None => match self.dial().await {
                    Ok(channel) => self.ask(kept.insert(channel), &queries).await,
                    Err(cause) => Err(self.failure(queries[0].agent, &cause.to_string())),
                },
            });
        }
    }

    async fn dial(&self) -> Result<Channel, Unreachable> {
        let deadline = Instant::now() + STARTING;
        loop {
            match net::connect(&self.address, &self.security(), Role::Agent).await {
                Ok(connection) => {
                    return connection
                        .into_channel(None)
                        .await
                        .map_err(|error| Unreachable::Handshake(error.to_string()));
                }
                Err(DialError::Refused(_)) => return Err(Unreachable::Remote),
                Err(cause) if Instant::now() >= deadline => return Err(Unreachable::Absent(cause)),
                Err(_) => sleep(STARTING / 50).await,
            }
        }
    }

    async fn ask(&self, channel: &Channel, queries: &[Query]) -> Answers {
        let client = FunctionClient::new(channel.clone()).max_decoding_message_size(PEER_LIMIT);
        let call = |query: &Query| {
            let mut client = client.clone();
            let query = query.clone();
            async move {
                let agent = query.agent;
                let length = (query.tick > 0).then_some(query.w.len());
                let answer =
                    client.evaluate(query).await.map_err(|status| format!("gave no answer: {}", net::cause(&status)));
                answer
                    .and_then(|answer| {
                        check(answer.get_ref(), length).map(|()| answer.into_inner()).map_err(|bad| bad.to_string())
                    })
                    .map_err(|cause| self.failure(agent, &cause))
            }
        };
        let answered = Cell::new(0);
        let answers = stream::iter(queries).map(call).buffered(CALLS_AT_ONCE);
        tokio::select! {
            biased;
            answers = answers.inspect(|_| answered.set(answered.get() + 1)).try_collect() => answers,
            failure = self.watch(queries, &answered) => Err(failure),
        }
    }

    /// Returns once the server has been silent for too long. One that has died fails its calls by itself.
    async fn watch(&self, queries: &[Query], answered: &Cell<usize>) -> FunctionError {
        static WARNED: Once = Once::new();
        let security = self.security();
        let limit = Self::timeout().as_secs_f64();
        let mut last_heard = Instant::now();
        loop {
            let answered_before = answered.get();
            sleep(CHECK_INTERVAL).await;
            let greeting = timeout(CHECK_INTERVAL, net::greet(&self.address, &security, Role::Agent)).await;
            if matches!(greeting, Ok(Ok(()))) || answered.get() > answered_before {
                last_heard = Instant::now();
            } else if last_heard.elapsed() >= Self::timeout() {
                let remedy = "restart it, or raise --function-timeout if it is only slow";
                return self
                    .failure(queries[answered_before].agent, &format!("stopped answering for {limit} s; {remedy}"));
            } else {
                let address = &self.address;
                WARNED.call_once(|| {
                    tracing::warn!(
                        "the server at {address} is busy or frozen; waiting up to {limit} s (--function-timeout)"
                    );
                });
            }
        }
    }

    fn failure(&self, agent: u32, what: &str) -> FunctionError {
        let what: String =
            what.chars().take(500).map(|letter| if letter.is_control() { ' ' } else { letter }).collect();
        FunctionError { agent: agent as usize, reason: format!("the server at {} {what}", self.address) }
    }
}

/// `length` is that of the subgradient, if one is wanted.
fn check(answer: &Answer, length: Option<usize>) -> Result<(), BadAnswer> {
    let found = answer.subgradient.len();
    let mut numbers = answer.subgradient.iter().filter(|_| length.is_some()).chain([&answer.value]);
    match (length.filter(|&length| length != found), numbers.find(|number| !number.is_finite()).copied()) {
        (Some(length), _) => Err(BadAnswer::Length { found, length }),
        (_, Some(number)) => Err(BadAnswer::NotFinite(number)),
        _ => Ok(()),
    }
}

#[derive(Debug, thiserror::Error)]
enum Unreachable {
    #[error("cannot be reached: it is not on loopback; pass --insecure-function on a network that you trust")]
    Remote,
    #[error("cannot be reached: {0}; start it, or check --function")]
    Absent(DialError),
    #[error("cannot be reached: {0}")]
    Handshake(String),
}

#[derive(Debug, thiserror::Error)]
enum BadAnswer {
    #[error("gave a subgradient of length {found}, but the dimension is {length}")]
    Length { found: usize, length: usize },
    #[error("gave {0}, but values must be finite; check the function, or try a smaller step.scale")]
    NotFinite(f64),
}

impl Remote {
    /// Asks one agent for each point, from `first` on.
    fn ask<'a>(&self, first: usize, points: impl Iterator<Item = &'a [f64]>, occasion: Occasion) -> Answers {
        let Occasion { tick, seed, step, .. } = occasion;
        let query = |(agent, w): (usize, &[f64])| {
            let mut query = Query { agent: agent as u32, w: w.to_vec(), tick, seed, step, ..Query::default() };
            if tick > 0 {
                let row = agent - self.agents.start;
                query.step_seed = occasion.seed_of(row) as u32;
                let batch = self.batches.get(row).map(|batches| batches.at(occasion, row));
                query.batch = batch.into_iter().flatten().map(|place| place as u32).collect();
            }
            query
        };
        let queries = (first..self.agents.end).zip(points).map(query);
        let (answers, answered) = mpsc::channel();
        let _ = self.jobs.send(Job { queries: queries.collect(), answers });
        let unstarted = |_| FunctionError {
            agent: self.agents.start,
            reason: "its client could not start; see ulimit -n".to_owned(),
        };
        answered.recv().map_err(unstarted)?
    }
}

impl Objective for Remote {
    fn subgradients(
        &self,
        occasion: Occasion,
        scale: f64,
        points: &[f64],
        out: &mut [f64],
    ) -> Result<(), FunctionError> {
        let answers = self.ask(self.agents.start, points.chunks_exact(points.len() / self.agents.len()), occasion)?;
        for (out, slope) in out.iter_mut().zip(answers.iter().flat_map(|answer| &answer.subgradient)) {
            *out = scale * slope;
        }
        Ok(())
    }

    fn subgradient_of(
        &self,
        occasion: Occasion,
        (row, _): (usize, usize),
        point: &[f64],
        out: &mut [f64],
    ) -> Result<(), FunctionError> {
        out.copy_from_slice(&self.ask(self.agents.start + row, [point].into_iter(), occasion)?[0].subgradient);
        Ok(())
    }

    fn curvature(&self, row: usize, start: &[f64]) -> Result<Option<Curvature>, FunctionError> {
        let answer = self.ask(self.agents.start + row, [start].into_iter(), Occasion::default())?.remove(0);
        Ok(answer.greatest_curvature.map(|greatest| Curvature { least: answer.least_curvature, greatest }))
    }

    fn in_batches(&self, batches: &[Batches]) -> Option<Arc<dyn Objective>> {
        Some(Arc::new(Self { batches: batches.to_vec(), ..self.clone() }))
    }

    fn without_batches(&self) -> Option<Arc<dyn Objective>> {
        self.in_batches(&[])
    }

    fn scores(&self, point: &[f64]) -> Result<Vec<Score>, FunctionError> {
        let answers = self.ask(self.agents.start, std::iter::repeat(point), Occasion::default())?;
        Ok(answers.into_iter().map(|answer| Score { value: answer.value, correct: 0 }).collect())
    }

    fn work(&self) -> usize {
        usize::MAX
    }
}
