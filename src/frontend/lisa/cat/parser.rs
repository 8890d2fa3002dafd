//! Tokens to statements.

use std::collections::HashSet;

use super::ast::{
    Binder, Check, Definitions, Effect, Expr, ExprKind, File, Function, Name, Pattern, Procedure,
    Statement, Unit,
};
use super::lexer::{Token, tokens};
use super::relation::Property;
use crate::source::limits::{MAX_NESTING, with_stack};
use crate::source::{Diagnostic, FileId, Span};

pub(super) type Parsed<T> = Result<T, Diagnostic>;

pub(super) struct Parser<'t> {
    tokens: Vec<(Token<'t>, Span)>,
    pub at: usize,
    depth: usize,
    names: &'t mut HashSet<Name>,
}

pub(super) fn parse(file: FileId, text: &str, names: &mut HashSet<Name>) -> Parsed<File> {
    let mut parser = Parser { tokens: tokens(file, text)?, at: 0, depth: 0, names };
    // The title is an architecture, a name, or both.
    parser.at += usize::from(matches!(parser.peek(), Token::Name(_)));
    parser.at += usize::from(matches!(parser.peek(), Token::Name(_) | Token::Text(_)));
    let title = parser.tokens[0];
    let titled = parser.at == 2 && matches!(parser.tokens[1].0, Token::Name(_));
    // Otherwise a model that is one misspelt check would pass for a title, and allow everything.
    if let (true, Token::Name(word)) = (titled, title.0)
        && let Some(meant) = crate::source::closest(word, ["acyclic", "irreflexive", "empty"])
    {
        return Err(Diagnostic::new(title.1, format!("expected a statement, found `{word}`"))
            .help(format!("did you mean `{meant}`?")));
    }
    let (catdep, statements) = (parser.eat("catdep"), parser.block()?);
    match parser.peek() {
        Token::End => Ok(File { catdep, statements }),
        _ => Err(parser.expected("a statement")),
    }
}

impl<'t> Parser<'t> {
    pub fn ahead(&self, distance: usize) -> Token<'t> {
        self.tokens.get(self.at + distance).map_or(Token::End, |token| token.0)
    }

    pub fn peek(&self) -> Token<'t> {
        self.ahead(0)
    }

    pub fn span(&self) -> Span {
        self.tokens[self.at].1
    }

    /// From `start` to the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at - 1].1)
    }

    pub fn eat(&mut self, fixed: &'static str) -> bool {
        let found = self.peek() == Token::Fixed(fixed);
        if found {
            self.at += 1;
        }
        found
    }

    pub fn expect(&mut self, fixed: &'static str) -> Parsed<()> {
        if self.eat(fixed) { Ok(()) } else { Err(self.expected(&format!("`{fixed}`"))) }
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let found = match self.peek() {
            Token::Name(text) | Token::Fixed(text) => format!("`{text}`"),
            Token::Tag(tag) => format!("`'{tag}`"),
            Token::Text(_) => "a string".to_owned(),
            Token::End => "the end of the file".to_owned(),
        };
        Diagnostic::new(self.span(), format!("expected {what}, found {found}"))
    }

    /// Counts one more level, until the enclosing `nested` returns.
    pub fn deepen(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            let message = format!("this is nested more than {MAX_NESTING} levels deep");
            return Err(Diagnostic::new(self.span(), message));
        }
        Ok(())
    }

    pub fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depth;
        self.deepen()?;
        let result = with_stack(|| inner(self));
        self.depth = depth;
        result
    }

    pub fn separated<T>(
        &mut self,
        separator: &'static str,
        item: impl Fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Items between commas, and the bracket that closes them.
    pub fn until<T>(
        &mut self,
        close: &'static str,
        item: impl Fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let none = self.peek() == Token::Fixed(close);
        let items = if none { Vec::new() } else { self.separated(",", item)? };
        self.expect(close)?;
        Ok(items)
    }

    fn take_word(&mut self, word: &str) -> Name {
        self.at += 1;
        self.names.get(word).cloned().unwrap_or_else(|| {
            let name = Name::from(word);
            self.names.insert(name.clone());
            name
        })
    }

    pub fn name(&mut self) -> Parsed<Name> {
        let Token::Name(word) = self.peek() else { return Err(self.expected("a name")) };
        Ok(self.take_word(word))
    }

    pub fn tag(&mut self) -> Parsed<Name> {
        let Token::Tag(word) = self.peek() else { return Err(self.expected("a tag")) };
        Ok(self.take_word(word))
    }

    pub fn variable(&mut self) -> Parsed<Expr> {
        let span = self.span();
        Ok(Expr { kind: ExprKind::Variable(self.name()?), span })
    }

    pub fn binder(&mut self) -> Parsed<Binder> {
        if self.eat("_") { Ok(None) } else { self.name().map(Some) }
    }

    pub fn parameters(&mut self) -> Parsed<Pattern> {
        if self.eat("(") { self.until(")", Self::binder) } else { Ok(vec![self.binder()?]) }
    }

    /// The arms of a match on a tag, and its `end`.
    pub fn arms<T>(&mut self, body: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<(Binder, T)>> {
        let arms = self.separated("||", |parser| {
            let tag = if parser.eat("_") { None } else { Some(parser.tag()?) };
            parser.expect("->")?;
            Ok((tag, body(parser)?))
        })?;
        self.expect("end")?;
        Ok(arms)
    }

    /// What follows `let`.
    pub fn definitions(&mut self) -> Parsed<Definitions> {
        let recursive = self.eat("rec");
        Ok(Definitions { recursive, bindings: self.separated("and", Self::binding)? })
    }

    fn binding(&mut self) -> Parsed<(Pattern, Expr)> {
        let start = self.span();
        if let (Token::Name(_), Token::Name(_) | Token::Fixed("(" | "_")) =
            (self.peek(), self.ahead(1))
        {
            let (name, parameters) = (self.name()?, self.parameters()?);
            self.expect("=")?;
            let kind =
                ExprKind::Function(Box::new(Function { parameters, body: self.expression()? }));
            return Ok((vec![Some(name)], Expr { kind, span: self.since(start) }));
        }
        let pattern = if self.eat("(") {
            self.until(")", Self::binder)?
        } else {
            self.separated(",", Self::binder)?
        };
        self.expect("=")?;
        Ok((pattern, self.expression()?))
    }

    /// The truth of a condition on herd7's variants, none of which is set.
    pub fn variant(&mut self) -> Parsed<bool> {
        let any = self.separated("||", |parser| parser.separated("&&", Self::variant_atom))?;
        Ok(any.iter().any(|all| !all.contains(&false)))
    }

    fn variant_atom(&mut self) -> Parsed<bool> {
        if self.eat("not") {
            return Ok(!self.nested(Self::variant_atom)?);
        }
        if self.eat("(") {
            let truth = self.nested(Self::variant)?;
            return self.expect(")").map(|()| truth);
        }
        self.eat("variant");
        self.text("a variant in quotes").map(|_| false)
    }

    fn text(&mut self, what: &str) -> Parsed<&'t str> {
        let Token::Text(text) = self.peek() else { return Err(self.expected(what)) };
        self.at += 1;
        Ok(text)
    }

    fn block(&mut self) -> Parsed<Vec<Statement>> {
        let mut block = Vec::new();
        while !matches!(self.peek(), Token::End | Token::Fixed("end" | "else" | "||")) {
            self.nested(|parser| parser.statement(&mut block))?;
        }
        Ok(block)
    }

    fn closed_block(&mut self) -> Parsed<Vec<Statement>> {
        let block = self.block()?;
        self.expect("end").map(|()| block)
    }

    fn statement(&mut self, block: &mut Vec<Statement>) -> Parsed<()> {
        let Token::Fixed(keyword) = self.peek() else { return Err(self.expected("a statement")) };
        self.at += 1;
        match keyword {
            "let" => {
                let definitions = self.definitions()?;
                let checked = definitions.recursive && self.eat("when");
                let check = checked.then(|| self.check(Effect::Forbid)).transpose()?;
                block.push(Statement::Let(definitions, check));
                self.eat("in");
            }
            "flag" => block.push(Statement::Check(self.check(Effect::Flag)?)),
            "undefined_unless" => {
                block.push(Statement::Check(self.check(Effect::UndefinedUnless)?))
            }
            "assert" => block.push(Statement::Check(self.check(Effect::Assert)?)),
            "show" => self.show(block)?,
            "unshow" => {
                block.extend(self.separated(",", Self::name)?.into_iter().map(Statement::Unshow))
            }
            "debug" => _ = self.expression()?,
            "include" => {
                let span = self.span();
                let file = self.text("a file name in quotes")?;
                block.push(Statement::Include(file.to_owned(), span, Unit::default()));
            }
            "procedure" => {
                let (recursive, name, parameters) =
                    (self.eat("rec"), self.name()?, self.parameters()?);
                self.expect("=")?;
                let body = self.closed_block()?;
                block.push(Statement::Procedure(Procedure { name, recursive, parameters, body }));
            }
            "call" => {
                let (span, name, argument) = (self.span(), self.name()?, self.atom()?);
                let names = self.label()?.into_iter().chain([name.clone()]).collect();
                let callee = Expr { kind: ExprKind::Variable(name), span };
                block.push(Statement::Call(callee, argument, names));
            }
            "forall" => {
                let name = self.name()?;
                self.expect("in")?;
                let set = self.expression()?;
                self.expect("do")?;
                block.push(Statement::Forall(name, set, self.closed_block()?));
            }
            "with" => {
                let name = self.name()?;
                self.expect("from")?;
                block.push(Statement::With(name, self.expression()?));
            }
            "match" => {
                let subject = self.match_subject()?;
                block.push(Statement::Match(subject, self.arms(Self::block)?));
            }
            "if" => {
                let (truth, then) = (self.variant()?, self.block()?);
                self.eat("else");
                let otherwise = self.closed_block()?;
                block.extend(if truth { then } else { otherwise });
            }
            "enum" => {
                let name = self.name()?;
                self.expect("=")?;
                self.eat("||");
                block.push(Statement::Enum(name, self.separated("||", Self::tag)?));
            }
            "instructions" | "default" => {
                let (span, kind) = (self.span(), self.name()?);
                self.expect("[")?;
                let tags = self.until("]", Self::operation)?;
                block.push(Statement::Instructions {
                    kind,
                    span,
                    tags,
                    default: keyword == "default",
                });
            }
            _ => {
                self.at -= 1;
                if !matches!(keyword, "~" | "acyclic" | "irreflexive" | "empty") {
                    return Err(self.expected("a statement"));
                }
                block.push(Statement::Check(self.check(Effect::Forbid)?));
            }
        }
        Ok(())
    }

    fn show(&mut self, block: &mut Vec<Statement>) -> Parsed<()> {
        for shown in self.separated(",", Self::operation)? {
            let name = match (self.label()?, &shown.kind) {
                (Some(name), _) => name,
                (None, ExprKind::Variable(name)) => name.clone(),
                (None, _) => return Err(self.expected("`as`")),
            };
            block.push(Statement::Show(name, shown));
        }
        Ok(())
    }

    fn label(&mut self) -> Parsed<Option<Name>> {
        self.eat("as").then(|| self.name()).transpose()
    }

    fn check(&mut self, effect: Effect) -> Parsed<Check> {
        let negated = self.eat("~");
        let property = match self.peek() {
            Token::Fixed("acyclic") => Property::Acyclic,
            Token::Fixed("irreflexive") => Property::Irreflexive,
            Token::Fixed("empty") => Property::Empty,
            _ => return Err(self.expected("`acyclic`, `irreflexive` or `empty`")),
        };
        self.at += 1;
        let (subject, name) = (self.expression()?, self.label()?);
        if effect == Effect::Flag && name.is_none() {
            return Err(
                Diagnostic::new(subject.span, "this flag has no name").help("add `as NAME`")
            );
        }
        Ok(Check { effect, negated, property, subject, name })
    }
}
