//! `event NAME [(VAR, ...)] [= POINT [or POINT]...] [starts cause]`

use super::cursor::{Cursor, Name};
use super::point;
use crate::error::Parsed;
use crate::{Carrier, Point, Timing};

pub(crate) struct EventSyntax {
    pub name: Name,
    pub variables: Vec<Name>,
    /// Their `event` is filled in once events are numbered.
    pub points: Vec<Point>,
    pub starts_cause: bool,
    pub text: String,
}

pub(super) fn parse(cursor: &mut Cursor) -> Parsed<EventSyntax> {
    cursor.begin_declaration();
    let name = cursor.name("the event's name")?;
    let variables = cursor.parameters("a variable")?;
    if let Some(taken) = variables.iter().find(|name| Carrier::built_in(&name.text).is_some()) {
        return Err(taken
            .span
            .problem(format!("every event carries `{}` already", taken.text))
            .help("leave it out, or give this variable another name"));
    }
    let mut points = Vec::new();
    if cursor.eat("=") {
        points.push(point::parse(cursor, &variables)?);
        while cursor.eat_word("or") {
            points.push(point::parse(cursor, &variables)?);
        }
    }
    let clause = cursor.here();
    let starts_cause = cursor.eat_word("starts");
    if starts_cause {
        cursor.keyword(&[("cause", ())])?;
        if points.is_empty() || points.iter().any(|point| point.timing != Timing::Before) {
            return Err(cursor
                .since(clause)
                .problem("only an event on `before` points can start a cause")
                .help("the cause lasts for the call that the event precedes"));
        }
    }
    let text = cursor.text_since(name.span);
    Ok(EventSyntax { name, variables, points, starts_cause, text })
}
