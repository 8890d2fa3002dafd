//! Tokens to a syntax tree. `docs/elo.md` has the grammar.

use super::ast::{Binder, ExprId, ExprKind, Function, Operator, SELF, Statement, Tree, text_at};
use super::lexer::{Kind, Token, tokens};
use super::types::{Access, Shape, Type, Types};
use crate::source::limits::{MAX_NESTING, with_stack};
use crate::source::{Diagnostic, FileId, Span};

type Parsed<T> = Result<T, Diagnostic>;

pub(super) struct Syntax {
    pub tree: Tree,
    pub root: ExprId,
    /// Of the first token.
    pub start: Span,
}

pub(super) fn parse(text: &str, file: FileId, types: &mut Types) -> Parsed<Syntax> {
    let tokens = tokens(text, file)?;
    let mut parser = Parser { text, tokens, at: 0, depth: 0, tree: Tree::default(), types };
    let start = parser.span();
    let root = parser.block()?;
    parser.expect(Kind::EndOfFile, "`;` or the end of the file")?;
    Ok(Syntax { tree: parser.tree, root, start })
}

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Any,
    Or,
    And,
    Comparison,
    Sum,
    Product,
}

fn infix(kind: Kind) -> Option<(Level, Option<Operator>)> {
    let (level, operator) = match kind {
        Kind::Or => return Some((Level::Or, None)),
        Kind::And => return Some((Level::And, None)),
        Kind::Equals | Kind::Same => (Level::Comparison, Operator::Equal),
        Kind::Differs => (Level::Comparison, Operator::Unequal),
        Kind::Less => (Level::Comparison, Operator::Less),
        Kind::AtMost => (Level::Comparison, Operator::AtMost),
        Kind::Greater => (Level::Comparison, Operator::Greater),
        Kind::AtLeast => (Level::Comparison, Operator::AtLeast),
        Kind::Plus => (Level::Sum, Operator::Add),
        Kind::Minus => (Level::Sum, Operator::Monus),
        Kind::Star => (Level::Product, Operator::Multiply),
        Kind::Slash => (Level::Product, Operator::Divide),
        Kind::Percent => (Level::Product, Operator::Remainder),
        _ => return None,
    };
    Some((level, Some(operator)))
}

/// What `(λ` after an operand opens.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LambdaIs {
    Argument,
    Region,
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Token>,
    at: usize,
    depth: usize,
    tree: Tree,
    types: &'a mut Types,
}

impl Parser<'_> {
    fn peek(&self) -> Kind {
        self.tokens[self.at].kind
    }

    fn span(&self) -> Span {
        self.tokens[self.at].span
    }

    fn eat(&mut self, kind: Kind) -> bool {
        let found = self.peek() == kind;
        if found {
            self.at += 1;
        }
        found
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let found = match self.peek() {
            Kind::EndOfFile => "the end of the file".to_owned(),
            _ => format!("`{}`", text_at(self.text, self.span())),
        };
        Diagnostic::new(self.span(), format!("expected {what}, found {found}"))
    }

    fn expect(&mut self, kind: Kind, what: &str) -> Parsed<Span> {
        let span = self.span();
        if self.eat(kind) { Ok(span) } else { Err(self.expected(what)) }
    }

    /// A block, and the token that closes what `opener` began.
    fn closed_block(&mut self, opener: Span, closer: Kind, spelling: &str) -> Parsed<ExprId> {
        let block = self.block()?;
        if self.eat(closer) {
            return Ok(block);
        }
        Err(self.expected(&format!("`;` or `{spelling}`")).related(opener, "this is still open"))
    }

    /// A node that ends with the last token read.
    fn node(&mut self, kind: ExprKind, start: Span) -> ExprId {
        self.tree.add(kind, start.to(self.tokens[self.at - 1].span))
    }

    fn deepen(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth <= MAX_NESTING {
            return Ok(());
        }
        let message = format!("this is nested more than {MAX_NESTING} levels deep");
        Err(Diagnostic::new(self.span(), message).help("name a part of it with `let`"))
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depth;
        self.deepen()?;
        let parsed = with_stack(|| parse(self));
        self.depth = depth;
        parsed
    }

    fn ty(&mut self) -> Parsed<Type> {
        let from = self.simple_type()?;
        if !self.eat(Kind::Arrow) {
            return Ok(from);
        }
        let to = self.nested(Self::ty)?;
        Ok(self.types.of(Shape::Function(from, to)))
    }

    fn simple_type(&mut self) -> Parsed<Type> {
        let start = self.span();
        if self.eat(Kind::Open) {
            let ty = self.nested(Self::ty)?;
            return self.expect(Kind::Close, "`)`").map(|_| ty);
        }
        let access = match text_at(self.text, start) {
            name @ ("Unit" | "Nat") => {
                self.at += 1;
                return Ok(if name == "Unit" { Type::UNIT } else { Type::NAT });
            }
            "r" => Access::ReadOnly,
            "w" => Access::Writable,
            "x" => Access::Monitored,
            _ => {
                let help = "the types are `Unit`, `Nat`, `r&T`, `w&T`, `x&T` and `T -> T`";
                return Err(self.expected("a type").help(help));
            }
        };
        self.at += 1;
        self.expect(Kind::Ampersand, "`&`")?;
        let to = self.nested(Self::simple_type)?;
        if access == Access::ReadOnly && !self.types.is_safe(to) {
            let message = format!("`r&` cannot hold the unsafe type `{}`", self.types.show(to));
            return Err(Diagnostic::new(start.to(self.tokens[self.at - 1].span), message)
                .help("threads share an `r&` freely; put the value behind an `x&`"));
        }
        Ok(self.types.of(Shape::Reference(access, to)))
    }

    fn annotation(&mut self) -> Parsed<Option<Type>> {
        self.eat(Kind::Colon).then(|| self.ty()).transpose()
    }

    /// A name that is being introduced.
    fn new_name(&mut self, what: &str) -> Parsed<Span> {
        let name = self.expect(Kind::Name, what)?;
        if text_at(self.text, name) == SELF {
            return Err(Diagnostic::new(name, "only `acquire` can bind `self`")
                .help("`self` is the monitor of the `acquire` around it: choose another name"));
        }
        Ok(name)
    }

    fn binder(&mut self) -> Parsed<Binder> {
        Ok(Binder { name: self.new_name("a name")?, ty: self.annotation()? })
    }

    fn parameter(&mut self) -> Parsed<(Span, Type)> {
        let Binder { name, ty } = self.binder()?;
        Ok((name, ty.ok_or_else(|| self.expected("`:` and the parameter's type"))?))
    }

    fn at_end_of_block(&self) -> bool {
        use Kind::{Close, Do, Else, End, EndOfFile, In, Then};
        matches!(self.peek(), Close | Do | Else | End | EndOfFile | In | Then)
    }

    fn block(&mut self) -> Parsed<ExprId> {
        let (start, mut statements) = (self.span(), Vec::new());
        let value = loop {
            let keyword = self.span();
            if self.eat(Kind::Let) {
                let binder = self.binder()?;
                self.expect(Kind::Equals, "`=`")?;
                let value = self.nested(|this| this.closed_block(keyword, Kind::In, "in"))?;
                statements.push(Statement::Let(binder, value));
            } else if self.eat(Kind::Function) {
                statements.push(self.nested(|this| this.definition(keyword))?);
                _ = self.eat(Kind::Semicolon) || self.eat(Kind::In);
                if self.at_end_of_block() {
                    break self.node(ExprKind::Unit, keyword);
                }
            } else {
                let value = self.assignment()?;
                if !self.eat(Kind::Semicolon) || self.at_end_of_block() {
                    break value;
                }
                statements.push(Statement::Discard(value));
            }
        };
        if statements.is_empty() {
            return Ok(value);
        }
        Ok(self.node(ExprKind::Block(statements, value), start))
    }

    fn definition(&mut self, keyword: Span) -> Parsed<Statement> {
        let name = self.new_name("the function's name")?;
        let open = self.expect(Kind::Open, "`(`")?;
        let mut parameters = vec![match self.peek() {
            // No variable is spelt `(`.
            Kind::Close => (open, Type::UNIT),
            _ => self.parameter()?,
        }];
        while self.eat(Kind::Comma) {
            self.deepen()?;
            parameters.push(self.parameter()?);
        }
        self.expect(Kind::Close, "`,` or `)`")?;
        let result = self.annotation()?;
        let body = self.closed_block(keyword, Kind::End, "end")?;
        let function = Function { name: Some(name), parameters, result, body };
        let value = self.node(ExprKind::Function(function), keyword);
        Ok(Statement::Let(Binder { name, ty: None }, value))
    }

    fn assignment(&mut self) -> Parsed<ExprId> {
        let start = self.span();
        let target = self.tighter_than(Level::Any)?;
        if !self.eat(Kind::Assign) {
            return Ok(target);
        }
        let value = self.nested(Self::assignment)?;
        Ok(self.node(ExprKind::Write(target, value), start))
    }

    fn tighter_than(&mut self, floor: Level) -> Parsed<ExprId> {
        let (start, depth) = (self.span(), self.depth);
        let mut left = self.operand(LambdaIs::Argument)?;
        let mut previous = Level::Any;
        while let Some((level, operator)) = infix(self.peek()).filter(|it| it.0 > floor) {
            if [previous, level] == [Level::Comparison; 2] {
                let error = Diagnostic::new(self.span(), "comparisons do not chain");
                return Err(error.help("join two with `and`, or add brackets"));
            }
            self.deepen()?;
            self.at += 1;
            let right = self.tighter_than(level)?;
            let kind = match operator {
                Some(operator) => ExprKind::Binary(operator, left, right),
                None => self.short_circuit(level, left, right),
            };
            (left, previous) = (self.node(kind, start), level);
        }
        self.depth = depth;
        Ok(left)
    }

    fn against_zero(&mut self, operator: Operator, value: ExprId) -> ExprKind {
        let zero = self.tree.add(ExprKind::Number(0), self.tree[value].span);
        ExprKind::Binary(operator, value, zero)
    }

    fn short_circuit(&mut self, level: Level, left: ExprId, right: ExprId) -> ExprKind {
        let (span, is_or) = (self.tree[right].span, level == Level::Or);
        let truth = self.against_zero(Operator::Unequal, right);
        let [right, settled] =
            [truth, ExprKind::Number(is_or.into())].map(|kind| self.tree.add(kind, span));
        let (then, otherwise) = if is_or { (settled, right) } else { (right, settled) };
        ExprKind::If(left, then, Some(otherwise))
    }

    fn operand(&mut self, lambda: LambdaIs) -> Parsed<ExprId> {
        self.nested(|this| {
            let start = this.span();
            if this.eat(Kind::Bang) {
                let reference = this.operand(lambda)?;
                return Ok(this.node(ExprKind::Read(reference), start));
            }
            let mut value = this.atom(lambda)?;
            while this.at_argument(lambda) {
                value = match this.peek() {
                    Kind::Open => this.call(value, start)?,
                    _ => {
                        this.deepen()?;
                        let argument = this.bare_argument(lambda)?;
                        this.node(ExprKind::Call(value, argument), start)
                    }
                };
            }
            Ok(value)
        })
    }

    fn at_argument(&self, lambda: LambdaIs) -> bool {
        match self.peek() {
            Kind::Open if self.tokens[self.at + 1].kind != Kind::Lambda => true,
            Kind::Open | Kind::Lambda => lambda == LambdaIs::Argument,
            Kind::Name | Kind::Number | Kind::Unit | Kind::Bang | Kind::Not | Kind::New => true,
            Kind::If | Kind::While | Kind::Spawn | Kind::Acquire | Kind::Await => true,
            _ => false,
        }
    }

    /// An argument without brackets. What follows it is the next one, so `f a b` is `f(a)(b)`.
    fn bare_argument(&mut self, lambda: LambdaIs) -> Parsed<ExprId> {
        self.nested(|this| {
            let start = this.span();
            if !this.eat(Kind::Bang) {
                return this.atom(lambda);
            }
            let reference = this.bare_argument(lambda)?;
            Ok(this.node(ExprKind::Read(reference), start))
        })
    }

    fn call(&mut self, mut callee: ExprId, start: Span) -> Parsed<ExprId> {
        let open = self.expect(Kind::Open, "`(`")?;
        loop {
            self.deepen()?;
            let is_empty = self.peek() == Kind::Close && self.tokens[self.at - 1].span == open;
            let argument = if is_empty { self.node(ExprKind::Unit, open) } else { self.block()? };
            let is_last = !self.eat(Kind::Comma);
            if is_last && !self.eat(Kind::Close) {
                return Err(self.expected("`,` or `)`").related(open, "this is still open"));
            }
            callee = self.node(ExprKind::Call(callee, argument), start);
            if is_last {
                return Ok(callee);
            }
        }
    }

    fn atom(&mut self, lambda: LambdaIs) -> Parsed<ExprId> {
        let Token { kind, span: start } = self.tokens[self.at];
        if matches!(kind, Kind::Let | Kind::Function) {
            return self.block();
        }
        self.at += 1;
        let kind = match kind {
            Kind::Unit => ExprKind::Unit,
            Kind::Name => ExprKind::Variable,
            Kind::Number => ExprKind::Number(text_at(self.text, start).parse().map_err(|_| {
                Diagnostic::new(start, format!("the largest `Nat` is {}", i64::MAX))
            })?),
            Kind::Open if self.eat(Kind::Close) => ExprKind::Unit,
            Kind::Open => return self.closed_block(start, Kind::Close, ")"),
            Kind::Not => {
                let value = self.tighter_than(Level::And)?;
                self.against_zero(Operator::Equal, value)
            }
            Kind::If => self.conditional(start)?,
            Kind::While => {
                let condition = self.closed_block(start, Kind::Do, "do")?;
                ExprKind::While(condition, self.closed_block(start, Kind::End, "end")?)
            }
            Kind::Spawn => ExprKind::Spawn(self.closed_block(start, Kind::End, "end")?),
            Kind::Lambda => {
                let parameters = vec![self.parameter()?];
                self.expect(Kind::Dot, "`.`")?;
                let body = self.block()?;
                ExprKind::Function(Function { name: None, parameters, result: None, body })
            }
            Kind::New => {
                let (first, ty) = (self.span(), self.ty()?);
                let written = first.to(self.tokens[self.at - 1].span);
                let value = match lambda {
                    LambdaIs::Argument => self.tighter_than(Level::Any)?,
                    LambdaIs::Region => self.operand(lambda)?,
                };
                ExprKind::New(ty, written, value)
            }
            Kind::Acquire => self.acquire()?,
            Kind::Await => ExprKind::Await(self.tighter_than(Level::Any)?),
            _ => {
                self.at -= 1;
                return Err(self.expected("an expression"));
            }
        };
        Ok(self.node(kind, start))
    }

    fn conditional(&mut self, keyword: Span) -> Parsed<ExprKind> {
        let condition = self.closed_block(keyword, Kind::Then, "then")?;
        let then = self.block()?;
        if self.eat(Kind::End) {
            return Ok(ExprKind::If(condition, then, None));
        }
        if !self.eat(Kind::Else) {
            let error = self.expected("`;`, `else` or `end`");
            return Err(error.related(keyword, "this is still open"));
        }
        Ok(ExprKind::If(condition, then, Some(self.closed_block(keyword, Kind::End, "end")?)))
    }

    fn acquire(&mut self) -> Parsed<ExprKind> {
        let monitor = self.operand(LambdaIs::Region)?;
        let open = self.expect(Kind::Open, "a critical region, as in `(λ n . !n)`")?;
        self.expect(Kind::Lambda, "`λ` or `\\`")?;
        let contents = self.binder()?;
        self.expect(Kind::Dot, "`.`")?;
        Ok(ExprKind::Acquire {
            monitor,
            contents,
            body: self.closed_block(open, Kind::Close, ")")?,
        })
    }
}
