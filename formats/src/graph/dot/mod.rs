//! Graphviz's DOT language. The crates for it are under the GPL, or have no depth limit.

mod lexer;

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};

use lexer::{Lexer, Token};

use super::attributes::Coordinate;
use super::{GraphBuilder, MAX_NESTING};
use crate::error::{Cause, Fault, Result, line_at};

/// How often nodes may be named in subgraphs, with those of a subgraph counted each time that it is used.
const MAX_MEMBERSHIPS: usize = 50_000_000;

type Nodes = BTreeSet<u32>;

/// The keys and values in brackets after a statement, but for those in HTML.
type Pairs<'a> = Vec<(Cow<'a, str>, Cow<'a, str>)>;

struct Parser<'a> {
    lexer: Lexer<'a>,
    builder: &'a mut GraphBuilder,
    /// A subgraph that is named again keeps its nodes.
    subgraphs: HashMap<String, Nodes>,
    memberships: usize,
    /// What `edge [...]` has given as the value of the edges that follow, and the same for each named subgraph.
    default_value: Option<Cow<'a, str>>,
    subgraph_values: HashMap<String, Cow<'a, str>>,
    /// The value of `dir` that changes nothing in this kind of graph.
    usual_arrows: &'static str,
}

pub(super) fn recognizes(text: &str) -> bool {
    Parser::new(text, &mut GraphBuilder::default()).heading().is_ok()
}

pub(super) fn read(text: &str, builder: &mut GraphBuilder) -> Result<()> {
    let mut parser = Parser::new(text, builder);
    let outcome = parser.heading().and_then(|()| parser.statements(0)).and_then(|_| {
        parser.lexer.eat(';');
        if parser.lexer.token == Token::End { Ok(()) } else { Err(Cause::SecondGraph.into()) }
    });
    outcome.map_err(|fault| fault.at(line_at(text, parser.lexer.offset)))
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, builder: &'a mut GraphBuilder) -> Self {
        let (subgraphs, memberships, default_value, subgraph_values, usual_arrows) = Default::default();
        Self { lexer: Lexer::new(text), builder, subgraphs, memberships, default_value, subgraph_values, usual_arrows }
    }

    fn expected(&self, what: &str) -> Fault {
        match self.lexer.token {
            Token::End => Cause::CutShort.into(),
            _ => fault!("is not valid DOT: {what} was expected here; put a name with odd characters in quotes"),
        }
    }

    fn expect(&mut self, mark: char) -> Result<()> {
        if self.lexer.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    /// Up to and including the first brace.
    fn heading(&mut self) -> Result<()> {
        if self.lexer.token.is("strict") {
            self.lexer.advance();
        }
        if !self.lexer.token.is("graph") && !self.lexer.token.is("digraph") {
            return Err(self.expected("`graph` or `digraph`"));
        }
        self.usual_arrows = if self.lexer.token.is("digraph") { "forward" } else { "none" };
        self.lexer.advance();
        self.name_and_brace().map(drop)
    }

    fn name_and_brace(&mut self) -> Result<Option<String>> {
        let name = (self.lexer.token != Token::Mark('{')).then(|| self.id()).transpose()?;
        self.expect('{').map(|()| name.map(Cow::into_owned))
    }

    fn id(&mut self) -> Result<Cow<'a, str>> {
        let mut id = match self.lexer.token.clone() {
            Token::Bare("-") => return Err(self.expected("`--` or `->`")),
            Token::Bare(text) | Token::Html(text) => text.into(),
            Token::Quoted(text) => text,
            _ => return Err(self.expected("a name")),
        };
        self.lexer.advance();
        while self.lexer.eat('+') {
            let Token::Quoted(more) = self.lexer.advance() else { return Err(self.expected("text in quotes")) };
            id.to_mut().push_str(&more);
        }
        Ok(id)
    }

    /// Up to and including the closing brace. Gives the nodes that a subgraph names.
    fn statements(&mut self, depth: usize) -> Result<Nodes> {
        ensure!(depth <= MAX_NESTING, Cause::TooDeep(MAX_NESTING));
        let mut named = Nodes::new();
        while !self.lexer.eat('}') {
            if ["graph", "node", "edge"].iter().any(|keyword| self.lexer.token.is(keyword)) {
                let is_for_edges = self.lexer.advance().is("edge");
                let pairs = self.attributes()?;
                if is_for_edges {
                    self.default_value = self.value_under(pairs);
                }
            } else if !self.lexer.eat(';') {
                let nodes = self.chain(depth)?;
                named.extend(nodes.into_iter().filter(|_| depth > 0));
            }
        }
        Ok(named)
    }

    /// Nodes or subgraphs, with any edges between them.
    fn chain(&mut self, depth: usize) -> Result<Nodes> {
        let mut tails = self.ends(depth)?;
        let mut all = tails.clone();
        let mut has_edges = false;
        // Their attributes come after them.
        let mut edges = Vec::new();
        while let Token::Edge { is_directed } = self.lexer.token {
            self.lexer.advance();
            let heads = self.ends(depth)?;
            self.builder.check_room_for(tails.len() * heads.len())?;
            for &tail in &tails {
                for &head in &heads {
                    let edge = self.builder.edge(tail, head, Some(is_directed))?;
                    edges.extend((!self.builder.attributes.is_idle()).then_some(edge));
                }
            }
            all.extend(&heads);
            tails = heads;
            has_edges = true;
        }
        let pairs = self.attributes()?;
        if !has_edges {
            all.iter().try_for_each(|&node| self.describe(node, &pairs))?;
        } else if let Some(value) = self.value_under(pairs) {
            edges.into_iter().try_for_each(|edge| self.builder.attributes.add_value(edge, &value))?;
        }
        Ok(all)
    }

    fn describe(&mut self, node: u32, pairs: &Pairs) -> Result<()> {
        for (key, value) in pairs {
            if key == "label" && !value.contains("\\N") {
                self.builder.label(node, &value.replace("\\n", " "));
            } else {
                self.builder.attributes.node_value(node, key, value)?;
            }
        }
        Ok(())
    }

    /// The value of an edge that has these attributes.
    fn value_under(&mut self, pairs: Pairs<'a>) -> Option<Cow<'a, str>> {
        let own = pairs.into_iter().rfind(|(key, _)| self.builder.attributes.holds_values(key));
        own.map(|(_, value)| value).or_else(|| self.default_value.clone())
    }

    /// A subgraph, or nodes with commas between. `key = value` gives none.
    fn ends(&mut self, depth: usize) -> Result<Nodes> {
        if self.lexer.token.is("subgraph") {
            self.lexer.advance();
        } else if self.lexer.token != Token::Mark('{') {
            return self.nodes();
        }
        let name = self.name_and_brace()?;
        let outer_value = self.default_value.clone();
        if let Some(own) = name.as_ref().and_then(|name| self.subgraph_values.get(name)) {
            self.default_value = Some(own.clone());
        }
        let mut nodes = self.statements(depth + 1)?;
        let inner_value = std::mem::replace(&mut self.default_value, outer_value);
        if inner_value != self.default_value {
            self.subgraph_values.extend(name.clone().zip(inner_value));
        }
        if let Some(earlier) = name.map(|name| self.subgraphs.entry(name).or_default()) {
            earlier.append(&mut nodes);
            nodes.clone_from(earlier);
        }
        self.memberships += nodes.len();
        ensure!(self.memberships <= MAX_MEMBERSHIPS, "has too many nodes in subgraphs; export it as an edge list");
        Ok(nodes)
    }

    fn nodes(&mut self) -> Result<Nodes> {
        let mut nodes = Nodes::new();
        loop {
            let id = self.id()?;
            if self.lexer.eat('=') {
                return self.id().map(|_| nodes);
            }
            nodes.insert(self.builder.node(&id)?);
            // A port says only where on the node an edge is drawn.
            while self.lexer.eat(':') {
                self.id()?;
            }
            if !self.lexer.eat(',') {
                return Ok(nodes);
            }
        }
    }

    fn attributes(&mut self) -> Result<Pairs<'a>> {
        let mut pairs = Pairs::new();
        while self.lexer.eat('[') {
            let mut follows_comma = false;
            while !self.lexer.eat(']') {
                let key = self.id()?;
                if self.lexer.eat('=') {
                    let is_html = matches!(self.lexer.token, Token::Html(_));
                    let value = self.id()?;
                    self.builder.has_other_arrows |= key == "dir" && value != self.usual_arrows;
                    let is_used =
                        key == "label" || !self.builder.attributes.is_idle() || Coordinate::named(&key).is_some();
                    pairs.extend((is_used && !is_html).then_some((key, value)));
                } else if let Some((name, value)) = pairs.last_mut()
                    && (self.builder.attributes.holds_values(name) || Coordinate::named(name).is_some())
                {
                    // Unquoted, DOT splits `0,5`, `500 us` and `1e-3`, and the first part alone is a wrong number.
                    let gap = match follows_comma {
                        true => ",",
                        false if key.starts_with('-') => "",
                        false => " ",
                    };
                    *value = format!("{value}{gap}{key}").into();
                }
                follows_comma = self.lexer.eat(',');
                let _ = follows_comma || self.lexer.eat(';');
            }
        }
        Ok(pairs)
    }
}
