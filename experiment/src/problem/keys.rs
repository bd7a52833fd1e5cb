//! What the keys of `[problem]` say of its functions, and which of them go together.

use dissent_numerics::data::Loss;
use dissent_numerics::objective::{Batches, Labels, ObjectiveSpec};
use dissent_protocol::Registry;
use dissent_protocol::registry::BUILT_IN_OBJECTIVES;
use dissent_record::legend::Weights;

use super::network::{MOST_LAYERS, USUAL_HIDDEN};
use crate::data::{DataSpec, Dataset, Labelling, Predictor};
use crate::error::{Result, above_zero, require};
use crate::keys::{fill_parameters, name_of, unregistered};
use crate::spec::{Counts, ProblemKind, ProblemSpec, Spec};

/// An agent holds the order of its rows.
const MOST_ROWS: usize = 1 << 30;

impl Spec {
    /// Whether test rows are scored, if there are any. A user's function may be in any units, so it is scored on the
    /// test images of a folder only if it says that it trains a model.
    pub(crate) fn is_tested(&self) -> bool {
        let is_asked = self.data.as_ref().is_some_and(|data| data.test.is_some());
        is_asked || !self.problem.is_own() || !self.problem.is_convex() || self.problem.counts_correct()
    }
}

impl ProblemSpec {
    /// Whether the functions are the user's own code.
    pub(crate) fn is_own(&self) -> bool {
        matches!(self.kind, Some(ProblemKind::External | ProblemKind::Registered(_)))
    }

    pub(crate) fn is_convex(&self) -> bool {
        let is_declared = self.declaration().is_none_or(ObjectiveSpec::is_convex);
        self.kind != Some(ProblemKind::Mlp) && self.convex.unwrap_or(is_declared)
    }

    /// Whether its gradients are random.
    pub(crate) fn is_noisy(&self) -> bool {
        self.batch.is_some() || self.declaration().is_some_and(ObjectiveSpec::is_stochastic)
    }

    pub(crate) fn takes_batches(&self) -> bool {
        let is_built_in = self.loss().is_some() || matches!(self.kind, Some(ProblemKind::Mlp | ProblemKind::External));
        is_built_in || self.declaration().is_some_and(ObjectiveSpec::takes_batches)
    }

    /// Whether a score tells how many rows are classified rightly.
    pub(crate) fn counts_correct(&self) -> bool {
        let is_built_in = self.loss().is_some_and(Loss::classifies) || self.kind == Some(ProblemKind::Mlp);
        is_built_in || self.declaration().is_some_and(ObjectiveSpec::counts_correct)
    }

    /// Which column each weight belongs to. A model with a shape of its own has no such weights.
    pub(crate) fn weights_on(&self, data: Option<&Dataset>) -> Weights {
        let has_shape = self.hidden.is_some() || self.declaration().is_some_and(|own| own.dimension().is_some());
        data.filter(|_| !has_shape).map(Dataset::weights).unwrap_or_default()
    }

    /// What `problem.rows` says.
    pub(crate) fn rows_by_agent(&self, agents: usize) -> Result<Option<Vec<usize>>> {
        let rows = match &self.rows {
            None => return Ok(None),
            Some(Counts::Each(rows)) => vec![*rows; agents],
            Some(Counts::ByAgent(rows)) => rows.clone(),
        };
        let is_sound = rows.len() == agents && rows.iter().all(|rows| (1..=MOST_ROWS).contains(rows));
        let cause = format_args!("must be from 1 to {MOST_ROWS}: one number, or one for each of {agents} agents");
        require(is_sound, "problem.rows", cause).map(|()| Some(rows))
    }

    /// By agent. It is empty unless they are out of `problem.rows`.
    pub(super) fn batches(&self, agents: usize) -> Result<Vec<Batches>> {
        let rows = self.rows_by_agent(agents)?.into_iter().flatten();
        Ok(rows.filter_map(|rows| Some(Batches::new(self.batch?, rows))).collect())
    }

    /// The loss of a linear model, if the problem fits one. Only [`loss_on`](Self::loss_on) knows how many classes there are.
    pub(crate) fn loss(&self) -> Option<Loss> {
        match self.kind? {
            ProblemKind::Logistic => Some(Loss::Logistic),
            ProblemKind::Softmax => Some(Loss::Softmax(0)),
            ProblemKind::Hinge => Some(Loss::Hinge),
            ProblemKind::LeastSquares => Some(Loss::Squared),
            ProblemKind::Huber => Some(Loss::Huber(self.delta.unwrap_or(1.0))),
            ProblemKind::Absolute => Some(Loss::Absolute),
            _ => None,
        }
    }

    pub(crate) fn loss_on(&self, data: &Dataset) -> Option<Loss> {
        self.loss().map(|loss| if let Loss::Softmax(_) = loss { Loss::Softmax(data.classes.len()) } else { loss })
    }

    /// There is none for a user's function that is no model of its own shape.
    pub(crate) fn predictor(&self, spec: &DataSpec, data: &Dataset) -> Option<Predictor> {
        let network = self.network_on(data).ok()?;
        let own_dimension = self.declaration().and_then(ObjectiveSpec::dimension);
        let of_labels = match self.labelling() {
            Labelling::Classes => Loss::Softmax(data.classes.len()),
            Labelling::Signs => Loss::Logistic,
            Labelling::Numbers => Loss::Squared,
        };
        let loss = self.loss_on(data).or((network.is_some() || own_dimension.is_some()).then_some(of_labels))?;
        Some(Predictor::new((loss, network, own_dimension), spec, data))
    }

    /// The declaration of a registered objective.
    fn declaration(&self) -> Option<&ObjectiveSpec> {
        self.own.as_ref().map(|own| &own.spec)
    }

    /// The version of a registered objective, if it states one.
    pub(crate) fn version(&self) -> Option<String> {
        Some(self.declaration()?.version()?.to_owned())
    }

    pub(super) fn needs_data(&self) -> bool {
        self.loss().is_some()
            || self.kind == Some(ProblemKind::Mlp)
            || self.declaration().is_some_and(|declared| declared.labels().is_some())
    }

    pub(crate) fn labelling(&self) -> Labelling {
        match (self.loss(), self.declaration().and_then(|declared| declared.labels())) {
            _ if self.kind == Some(ProblemKind::Mlp) => Labelling::Classes,
            (Some(Loss::Softmax(_)), _) | (_, Some(Labels::Classes)) => Labelling::Classes,
            (Some(Loss::Logistic | Loss::Hinge), _) | (_, Some(Labels::Signs)) => Labelling::Signs,
            _ => Labelling::Numbers,
        }
    }

    /// Says why the functions may have kinks, if they may.
    pub(crate) fn nonsmooth_reason(&self) -> Option<String> {
        let of_l1 = || self.l1.filter(|&l1| l1 > 0.0).map(|_| "the l1 term is nonsmooth".to_owned());
        self.nonsmooth_loss_reason().or_else(of_l1)
    }

    /// As [`nonsmooth_reason`](Self::nonsmooth_reason), but an l1 term does not count.
    pub(crate) fn nonsmooth_loss_reason(&self) -> Option<String> {
        match self.kind? {
            // No method is promised an optimum there, and a ReLU's kinks are lost in the noise of the batches.
            _ if !self.is_convex() => None,
            ProblemKind::External if self.smooth != Some(true) => {
                Some("an external one counts as smooth only with `problem.smooth = true`".to_owned())
            }
            ProblemKind::Registered(name) if !self.smooth.unwrap_or(self.declaration()?.is_smooth()) => {
                Some(format!("`{name}` counts as smooth only with ObjectiveSpec::smooth or `problem.smooth = true`"))
            }
            kind if kind == ProblemKind::Median || self.loss().is_some_and(|loss| !loss.is_smooth()) => {
                Some(format!("`{}` is nonsmooth", name_of(kind)))
            }
            _ => None,
        }
    }

    /// Settles the kind, and refuses keys that it would silently ignore.
    pub(crate) fn check(&mut self, has_data: bool, registry: &Registry) -> Result {
        let kind = *self.kind.get_or_insert(if has_data { ProblemKind::Logistic } else { ProblemKind::Estimation });
        let name = name_of(kind);
        let fits = self.loss().is_some();
        let declared = self.declaration().cloned();
        if matches!(kind, ProblemKind::Registered(_)) && declared.is_none() {
            let known = BUILT_IN_OBJECTIVES
                .into_iter()
                .chain(["mlp"])
                .chain(registry.objectives().iter().map(|own| own.spec.name()));
            return Err(unregistered("problem.kind", &name, &known.collect::<Vec<_>>()));
        }
        let parameters = declared.as_ref().map_or(&[][..], ObjectiveSpec::parameters);
        fill_parameters(&mut self.parameters, "problem.parameters", &name, parameters)?;
        let cause = format_args!("is `{name}`, which needs a [data] table with a `path`");
        require(has_data || !self.needs_data(), "problem.kind", cause)?;
        let measures = matches!(kind, ProblemKind::Estimation | ProblemKind::Median);
        let misplaced = [
            ("data", has_data && !self.needs_data()),
            ("problem.truth", self.truth.is_some() && !measures),
            ("problem.measurements", self.measurements.is_some() && !measures),
            ("problem.precisions", self.precisions.is_some() && kind != ProblemKind::Estimation),
            ("problem.l1", self.l1.is_some() && !fits),
            ("problem.l2", self.l2.is_some() && !fits && kind != ProblemKind::Mlp && declared.is_none()),
            ("problem.penalize_bias", self.penalize_bias.is_some() && !fits),
            ("problem.batch", self.batch.is_some() && !self.takes_batches()),
            ("problem.hidden", self.hidden.is_some() && kind != ProblemKind::Mlp),
            ("problem.convex", self.convex.is_some() && !self.is_own()),
            ("problem.rows", self.rows.is_some() && (!self.is_own() || has_data)),
            ("problem.smooth", self.smooth.is_some() && !self.is_own()),
            ("problem.delta", self.delta.is_some() && kind != ProblemKind::Huber),
            ("problem.optimum", self.optimum.is_some() && !fits && !self.is_own()),
        ];
        let constraint =
            self.constraint_key().map(|key| (key, matches!(kind, ProblemKind::Average | ProblemKind::Median)));
        let cause = format_args!("does not apply to a problem of kind `{name}`; remove it, or change the kind");
        for (key, is_misplaced) in misplaced.into_iter().chain(constraint) {
            require(!is_misplaced, key, cause)?;
        }
        for (key, weight) in [("problem.l1", self.l1.unwrap_or(0.0)), ("problem.l2", self.l2.unwrap_or(0.0))] {
            require((0.0..=1e100).contains(&weight), key, format_args!("must be from 0 to 1e100, not {weight}"))?;
        }
        let cause = "does not apply to a problem that is not convex; remove it";
        require(self.is_convex() || self.optimum.is_none(), "problem.optimum", cause)?;
        let cause = "needs rows to draw from; give `data`, or say in `problem.rows` how many each agent's function has";
        require(self.batch.is_none() || has_data || self.rows.is_some(), "problem.batch", cause)?;
        let is_whole = declared.as_ref().is_none_or(|own| own.statistics() <= own.dimension().unwrap_or(0));
        require(
            is_whole,
            "problem.kind",
            format_args!("is `{name}`, which has more statistics than its start has values"),
        )?;
        if kind == ProblemKind::Mlp {
            let hidden = self.hidden.get_or_insert(USUAL_HIDDEN.into());
            let cause = format_args!("must list up to {MOST_LAYERS} layers, each of at least one unit");
            require(hidden.len() <= MOST_LAYERS && !hidden.contains(&0), "problem.hidden", cause)?;
        }
        if fits {
            self.penalize_bias.get_or_insert(false);
        }
        if kind == ProblemKind::Huber {
            above_zero("problem.delta", *self.delta.get_or_insert(1.0))?;
        }
        require(self.batch != Some(0), "problem.batch", "must be at least 1")
    }
}
