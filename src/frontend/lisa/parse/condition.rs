//! `locations`, `filter` and the final condition.

use super::Parser;
use super::cursor::{Kind, Parsed, Token, deeper};
use super::prelude::{Named, same_count};
use crate::frontend::lisa::test::{Place, Proposition, Quantifier, Value};

impl<'a> Parser<'a> {
    /// The places of `locations [...]`.
    pub(super) fn listed_places(&mut self) -> Parsed<Vec<Place>> {
        let mut listed = Vec::new();
        if !self.cursor.eat("locations") {
            return Ok(listed);
        }
        self.cursor.expect("[")?;
        while !self.cursor.eat("]") {
            let (_, places) = self.places()?;
            if self.cursor.token.kind == Kind::Word {
                let declared = self.declared_type()?;
                for &place in &places {
                    let known = self.names.entry(place).1;
                    *known = known.or(declared);
                }
            }
            self.cursor.eat("*");
            listed.extend(places);
            if !self.cursor.at("]") && !self.cursor.eat(";") {
                return Err(self.cursor.expected("`;` or `]`"));
            }
        }
        Ok(listed)
    }

    pub(super) fn condition(&mut self) -> Parsed<(Quantifier, Proposition)> {
        let condition = if self.cursor.eat("forall") {
            (Quantifier::Forall, self.proposition(0)?)
        } else if self.cursor.eat("exists") || self.cursor.eat("final") || self.cursor.at("(") {
            (Quantifier::Exists, self.proposition(0)?)
        } else if self.eat_not() {
            self.cursor.expect("exists")?;
            (Quantifier::NotExists, self.proposition(0)?)
        } else if self.cursor.eat("observed") || self.cursor.eat("Observed") {
            (Quantifier::Exists, self.chain("and", Proposition::Or, Self::observed_state)?)
        } else {
            (Quantifier::Forall, Proposition::And(Vec::new()))
        };
        self.cursor.eat(";");
        if self.cursor.eat("with") {
            self.skip_expectations()?;
        }
        Ok(condition)
    }

    fn observed_state(&mut self) -> Parsed<Proposition> {
        let mut parts = Vec::new();
        while !self.cursor.at("and") && !self.at_section() {
            parts.push(self.comparison()?);
            self.cursor.expect(";")?;
        }
        Ok(Proposition::And(parts))
    }

    /// `with tso: exists; sc: ~exists;` is a note for other tools.
    fn skip_expectations(&mut self) -> Parsed<()> {
        while self.cursor.token.kind == Kind::Word {
            self.cursor.take();
            self.cursor.expect(":")?;
            if self.eat_not() || !self.cursor.eat("forall") {
                self.cursor.expect("exists")?;
            }
            self.cursor.eat(";");
        }
        Ok(())
    }

    fn eat_not(&mut self) -> bool {
        self.cursor.eat("~") || self.cursor.eat("not")
    }

    pub(super) fn proposition(&mut self, depth: usize) -> Parsed<Proposition> {
        self.chain("\\/", Proposition::Or, |parser| {
            parser.chain("/\\", Proposition::And, |parser| parser.implication(depth))
        })
    }

    fn chain(
        &mut self,
        sign: &str,
        join: fn(Vec<Proposition>) -> Proposition,
        part: impl Fn(&mut Self) -> Parsed<Proposition>,
    ) -> Parsed<Proposition> {
        let mut parts = vec![part(self)?];
        while self.cursor.eat(sign) {
            parts.push(part(self)?);
        }
        Ok(joined(parts, join))
    }

    fn implication(&mut self, depth: usize) -> Parsed<Proposition> {
        let premise = self.unary(depth)?;
        if !self.cursor.eat("=>") {
            return Ok(premise);
        }
        let then = deeper(depth, self.cursor.last, |depth| self.implication(depth))?;
        Ok(Proposition::Implies(Box::new(premise), Box::new(then)))
    }

    fn unary(&mut self, depth: usize) -> Parsed<Proposition> {
        if self.eat_not() {
            let inner = deeper(depth, self.cursor.last, |depth| self.unary(depth))?;
            Ok(Proposition::Not(Box::new(inner)))
        } else if self.cursor.eat("(") {
            let inner = deeper(depth, self.cursor.last, |depth| self.proposition(depth))?;
            self.cursor.expect(")").map(|()| inner)
        } else if self.cursor.eat("true") {
            Ok(Proposition::And(Vec::new()))
        } else if self.cursor.eat("false") {
            Ok(Proposition::Or(Vec::new()))
        } else {
            self.comparison()
        }
    }

    fn comparison(&mut self) -> Parsed<Proposition> {
        let (name, places) = self.places()?;
        let negated = self.cursor.eat("!=") || self.cursor.eat("<>");
        if !(negated || self.cursor.eat("=") || self.cursor.eat("==")) {
            return Err(self.cursor.expected("`=` or `!=`"));
        }
        // A bare name on the right is an address, not the value stored there.
        let against_place = self.cursor.eat("*")
            || self.cursor.at("[")
            || self.at_register()
            || self.cursor.token.kind == Kind::Symbolic;
        let equal = if against_place {
            match (places.as_slice(), self.places()?.1.as_slice()) {
                (&[left], &[right]) => Proposition::Same(left, right),
                _ => return Err(name.error("arrays are compared element by element")),
            }
        } else {
            let declared = *self.names.entry(places[0]).1;
            let values = self.values(declared)?;
            same_count(name, &places, &values)?;
            let mut parts = Vec::new();
            for (place, value) in places.into_iter().zip(values) {
                let written = self.resolve_value(value)?;
                let value = match (written, declared) {
                    (Value::Number(number), Some(declared)) => Value::Number(declared.fit(number)),
                    _ => written,
                };
                parts.push(Proposition::Is { place, value, written });
            }
            joined(parts, Proposition::And)
        };
        Ok(if negated { Proposition::Not(Box::new(equal)) } else { equal })
    }

    /// One place, or the elements of an array.
    fn places(&mut self) -> Parsed<(Token<'a>, Vec<Place>)> {
        let named = self.named()?;
        if let Named::Location(name) = named
            && let Some(index) = self.index()?
        {
            return Ok((name, vec![Place::Location(self.names.element(name, index)?)]));
        }
        let places = self.resolve_places(named)?;
        if let Named::Symbolic(name) = named
            && places.len() != 1
        {
            let help = format!("name its thread, as in `0:{}`", name.text);
            return Err(name
                .error(format!("{} threads have this register", places.len()))
                .help(help));
        }
        Ok((named.token(), places))
    }
}

fn joined(mut parts: Vec<Proposition>, join: fn(Vec<Proposition>) -> Proposition) -> Proposition {
    if parts.len() == 1 { parts.remove(0) } else { join(parts) }
}
