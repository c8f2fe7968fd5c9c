//! `property NAME [(PARAM, ...)] ["DESCRIPTION"] [from ...] [until ...] [over ...] { BODY }`

use super::cursor::{Cursor, Name};
use super::expression;
use crate::error::Parsed;
use crate::expression::Expression;

pub(crate) struct PropertySyntax {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub description: Option<String>,
    pub from: Vec<Name>,
    pub until: Vec<Name>,
    pub over: Vec<Name>,
    pub body: Body,
    pub body_text: String,
}

pub(crate) enum Body {
    Expect(Expression<Name>),
    Forbid(Expression<Name>),
    Machine(Vec<MachineState>),
}

pub(crate) struct MachineState {
    pub name: Name,
    pub live: bool,
    /// Each event that the state lists, and where it leads.
    pub moves: Vec<(Name, Move)>,
}

#[derive(Clone)]
pub(crate) enum Move {
    To(Name),
    Error(Option<String>),
}

pub(super) fn parse(cursor: &mut Cursor) -> Parsed<PropertySyntax> {
    cursor.begin_declaration();
    let name = cursor.name("the property's name")?;
    let parameters = cursor.parameters("a parameter")?;
    let description = optional_string(cursor)?;
    let mut clauses: [Vec<Name>; 3] = Default::default();
    while !cursor.eat("{") {
        let words = [("from", 0), ("until", 1), ("over", 2), ("{", 0)];
        clauses[cursor.keyword(&words)?].extend(events(cursor)?);
    }
    let start = cursor.here();
    let body = body(cursor)?;
    let body_text = cursor.text_since(start);
    while expression::at_clause(cursor) {
        if cursor.at_word("deadline") {
            return Err(cursor.unsupported("`deadline`"));
        }
        *cursor = cursor.after_word();
        if !(cursor.eat_word("violation") && cursor.eat_word("report")) {
            return Err(cursor.unsupported("reactions other than `on violation report`"));
        }
    }
    cursor.expect("}")?;
    let [from, until, over] = clauses;
    Ok(PropertySyntax { name, parameters, description, from, until, over, body, body_text })
}

fn optional_string(cursor: &mut Cursor) -> Parsed<Option<String>> {
    cursor.at("\"").then(|| Ok(cursor.string()?.text)).transpose()
}

fn events(cursor: &mut Cursor) -> Parsed<Vec<Name>> {
    let mut names = vec![cursor.name("an event")?];
    while cursor.eat(",") {
        names.push(cursor.name("an event")?);
    }
    Ok(names)
}

fn body(cursor: &mut Cursor) -> Parsed<Body> {
    if cursor.at_word("holds") {
        return Err(cursor.unsupported("`holds`").help("use `expect`, `forbid` or `machine`"));
    }
    type Parser = fn(&mut Cursor) -> Parsed<Body>;
    let bodies: [(&str, Parser); 3] = [
        ("expect", |cursor| expression::parse(cursor).map(Body::Expect)),
        ("forbid", |cursor| expression::parse(cursor).map(Body::Forbid)),
        ("machine", machine),
    ];
    cursor.keyword(&bodies)?(cursor)
}

fn machine(cursor: &mut Cursor) -> Parsed<Body> {
    cursor.expect("{")?;
    let mut states = vec![state(cursor)?];
    while !cursor.eat("}") {
        states.push(state(cursor)?);
    }
    Ok(Body::Machine(states))
}

fn state(cursor: &mut Cursor) -> Parsed<MachineState> {
    cursor.count_term()?;
    let live = cursor.keyword(&[("state", false), ("live", true)])?;
    if live {
        cursor.keyword(&[("state", ())])?;
    }
    if cursor.at_word("error") {
        return Err(cursor
            .here()
            .problem("`error` is built in")
            .help("give the state another name"));
    }
    let name = cursor.name("the state's name")?;
    let mut moves = Vec::new();
    cursor.expect("{")?;
    while !cursor.eat("}") {
        let events = events(cursor)?;
        cursor.expect("->")?;
        let target = match cursor.eat_word("error") {
            true => Move::Error(optional_string(cursor)?),
            false => Move::To(cursor.name("a state or `error`")?),
        };
        moves.extend(events.into_iter().map(|event| (event, target.clone())));
    }
    Ok(MachineState { name, live, moves })
}
