//! From the text of a litmus test to a [`Test`].

mod code;
mod condition;
mod cursor;
mod header;
mod link;
mod names;
mod prelude;
mod scopes;
#[cfg(test)]
mod tests;

use cursor::{Cursor, Kind, Parsed};
use names::Names;

use super::test::{Test, Thread};
use crate::source::{Diagnostic, FileId, Sources, Span};

const SECTIONS: [&str; 12] = [
    "scopes",
    "levels",
    "regions",
    "locations",
    "filter",
    "exists",
    "~",
    "forall",
    "final",
    "observed",
    "Observed",
    "<<",
];

/// Reads a test, up to its first error.
pub(crate) fn parse(sources: &Sources, file: FileId) -> Result<Test, Vec<Diagnostic>> {
    let cursor = Cursor::new(sources.text(file), file);
    let parser = Parser { cursor, names: Names::default(), call: None };
    parser.test(sources.name(file)).map_err(|diagnostic| vec![diagnostic])
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    names: Names<'a>,
    call: Option<Span>,
}

impl Parser<'_> {
    fn test(mut self, path: &str) -> Parsed<Test> {
        let (name, span) = header::header(&mut self.cursor, path)?;
        let initials = self.prelude()?;
        let headings = self.headings()?;
        let columns = self.rows(headings.len())?;
        self.initialise(initials)?;
        let code = link::link(&columns, &mut self.names)?;
        let scopes::Layout { scopes, levels, regions } = self.layout()?;
        let mut observed = self.listed_places()?;
        let filter = self.cursor.eat("filter").then(|| self.proposition(0)).transpose()?;
        let (quantifier, proposition) = self.condition()?;
        // What follows `<<` is for other tools.
        if self.cursor.token.kind != Kind::End && !self.cursor.at("<<") {
            return Err(self.cursor.expected("the end of the test").help(
                "after the code come `scopes:`, `locations`, `filter` and the condition, in this order",
            ));
        }
        proposition.places(&mut observed);
        self.names.sort(&mut observed);
        let (locations, registers) = self.names.finish();
        let threads = (headings.into_iter().zip(code).zip(registers))
            .map(|(((span, annotations), code), registers)| Thread {
                span,
                code,
                registers,
                annotations,
            })
            .collect();
        Ok(Test {
            name,
            span,
            threads,
            locations,
            scopes,
            levels,
            call: self.call,
            regions,
            observed,
            filter,
            quantifier,
            proposition,
        })
    }

    /// Whether the next token opens one of the parts that follow the code.
    fn at_section(&self) -> bool {
        self.cursor.token.kind == Kind::End || SECTIONS.contains(&self.cursor.token.text)
    }
}
