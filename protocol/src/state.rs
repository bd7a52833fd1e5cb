//! Everything that some agents remember between two ticks, as fields with names and types.
//!
//! Each part lists its fields once, to a `Keeper`. Checkpoints, recovery and gRPC cut, join and carry a [`State`]
//! without knowing what is in it.

use std::mem::discriminant;
use std::ops::Range;

use dissent_numerics::Graph;
use serde::{Deserialize, Serialize};

/// The name of the field that holds X.
pub const ESTIMATE: &str = "estimate";
/// That of the step-weighted time average of W.
pub const AVERAGE: &str = "average";

/// The state of consecutive agents.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    /// The last tick that was taken.
    pub tick: u64,
    pub fields: Vec<Field>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    pub name: String,
    pub per: Per,
    /// Equally many for each agent, or for each [slot](Graph::slots).
    pub values: Values,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Per {
    /// All agents have the same.
    Run,
    Agent,
    /// Each end of an edge has its own.
    Edge,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Values {
    F64(Vec<f64>),
    F32(Vec<f32>),
    Counts(Vec<u64>),
    Flags(Vec<bool>),
}

/// What a field can hold.
pub trait Value: Copy + 'static {
    fn wrap(values: Vec<Self>) -> Values;
    fn unwrap(values: &Values) -> Option<&[Self]>;
}

macro_rules! value_types {
    ($($variant:ident($value:ty)),*) => {
        $(impl Value for $value {
            fn wrap(values: Vec<Self>) -> Values {
                Values::$variant(values)
            }

            fn unwrap(values: &Values) -> Option<&[Self]> {
                if let Values::$variant(values) = values { Some(values) } else { None }
            }
        })*

        impl Values {
            fn len(&self) -> usize {
                match self { $(Self::$variant(values) => values.len()),* }
            }

            fn part(&self, range: Range<usize>) -> Self {
                match self { $(Self::$variant(values) => Self::$variant(values[range].to_vec())),* }
            }

            fn extend(&mut self, more: &Self) {
                match self { $(Self::$variant(values) => values.extend(<$value>::unwrap(more).unwrap_or_default())),* }
            }
        }
    };
}

value_types!(F64(f64), F32(f32), Counts(u64), Flags(bool));

impl Values {
    fn are_finite(&self) -> bool {
        match self {
            Self::F64(values) => values.iter().all(|value| value.is_finite()),
            Self::F32(values) => values.iter().all(|value| value.is_finite()),
            Self::Counts(_) | Self::Flags(_) => true,
        }
    }
}

impl Per {
    pub(crate) fn count(self, agents: usize, slots: usize) -> usize {
        match self {
            Self::Run => 1,
            Self::Agent => agents,
            Self::Edge => slots,
        }
    }
}

impl State {
    /// The state before tick 1. It holds only X(0), since each part knows how its own fields begin.
    pub fn initial(start: Vec<f64>) -> Self {
        let mut state = Self::default();
        state.add(ESTIMATE, Per::Agent, start);
        state
    }

    /// A field with no values is left out.
    pub fn add<T: Value>(&mut self, name: &str, per: Per, values: Vec<T>) {
        if !values.is_empty() {
            self.fields.push(Field { name: name.to_owned(), per, values: T::wrap(values) });
        }
    }

    /// It is empty if there is no field of this name and type.
    pub fn get<T: Value>(&self, name: &str) -> &[T] {
        let field = self.fields.iter().find(|field| field.name == name);
        field.and_then(|field| T::unwrap(&field.values)).unwrap_or_default()
    }

    pub fn estimates(&self) -> &[f64] {
        self.get(ESTIMATE)
    }

    /// One agent's part of the state of everybody.
    pub fn of_agent(&self, graph: &Graph, agent: usize) -> Self {
        let part = |Field { name, per, values }: &Field| {
            let width = values.len() / per.count(graph.nodes(), graph.slot_count());
            let rows = match per {
                Per::Run => 0..1,
                Per::Agent => agent..agent + 1,
                Per::Edge => graph.slots(agent),
            };
            Field { name: name.clone(), per: *per, values: values.part(rows.start * width..rows.end * width) }
        };
        Self { tick: self.tick, fields: self.fields.iter().map(part).collect() }
    }

    /// Adds the next agent's part, which has the same fields.
    pub(crate) fn append(&mut self, next: &Self) {
        for field in self.fields.iter_mut().filter(|field| field.per != Per::Run) {
            next.fields
                .iter()
                .filter(|more| more.name == field.name)
                .for_each(|more| field.values.extend(&more.values));
        }
    }
}

/// A field with its values left out, and how many of them one agent or one end of an edge has.
pub(crate) struct Declared {
    pub(crate) field: Field,
    pub(crate) width: usize,
}

impl Declared {
    pub(crate) fn admits(&self, Field { name, per, values }: &Field, agents: usize, slots: usize) -> bool {
        (name, per, discriminant(values)) == (&self.field.name, &self.field.per, discriminant(&self.field.values))
            && values.len() == self.width * per.count(agents, slots)
            && values.are_finite()
    }
}

/// Takes a part's list of its fields. The same list serves to declare, to save and to load them.
pub(crate) enum Keeper<'a> {
    /// The part has one agent, with one edge.
    Declare(&'a mut Vec<Declared>),
    Save(&'a mut State),
    Load(&'a State),
}

impl Keeper<'_> {
    /// A field with no values is not in use.
    pub(crate) fn keep<'v, T: Value>(&mut self, name: &str, per: Per, values: impl IntoIterator<Item = &'v mut T>) {
        let values = values.into_iter();
        match self {
            Self::Declare(declared) => {
                let field = Field { name: name.to_owned(), per, values: T::wrap(Vec::new()) };
                declared.extend(Some(Declared { field, width: values.count() }).filter(|it| it.width > 0));
            }
            Self::Save(state) => state.add(name, per, values.map(|value| *value).collect()),
            Self::Load(state) => values.zip(state.get(name)).for_each(|(value, stored)| *value = *stored),
        }
    }
}
