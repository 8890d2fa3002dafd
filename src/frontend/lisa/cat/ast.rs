//! The syntax tree of a cat or bell file.

use std::sync::Arc;

use super::relation::{Binary, Property};
use crate::source::Span;

/// Interned for the whole model, so that equal names are one allocation.
pub(crate) type Name = Arc<str>;

/// `None` is `_`.
pub(super) type Binder = Option<Name>;

/// One binder takes a whole value, and any other number takes a tuple apart.
pub(super) type Pattern = Vec<Binder>;

#[derive(Debug)]
pub(super) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Modifier {
    Plus,
    Star,
    Optional,
    Inverse,
    Complement,
    Identity,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Infix {
    Relational(Binary),
    Product,
    Add,
    Apply,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Comparison {
    Equal,
    Subset,
    Member,
}

#[derive(Debug)]
pub(super) enum ExprKind {
    EmptyRelation,
    Universe,
    Variable(Name),
    Tag(Name),
    Set(Vec<Expr>),
    Tuple(Vec<Expr>),
    Modified(Modifier, Box<Expr>),
    Infix(Infix, Box<[Expr; 2]>),
    Function(Box<Function>),
    Let(Definitions, Box<Expr>),
    Try(Box<[Expr; 2]>),
    /// The two sides, then the two branches.
    If(Comparison, Box<[Expr; 4]>),
    MatchTag(Box<Expr>, Vec<(Binder, Expr)>),
    MatchSet(Box<SetMatch>),
}

#[derive(Debug)]
pub(super) struct Function {
    pub parameters: Pattern,
    pub body: Expr,
}

/// `match set with {} -> if_empty || before | member ++ rest -> otherwise end`.
#[derive(Debug)]
pub(super) struct SetMatch {
    pub set: Expr,
    pub if_empty: Expr,
    pub before: Binder,
    pub member: Binder,
    pub rest: Binder,
    pub otherwise: Expr,
}

#[derive(Debug)]
pub(super) struct Definitions {
    pub recursive: bool,
    pub bindings: Vec<(Pattern, Expr)>,
}

#[derive(Debug)]
pub(super) struct Procedure {
    pub name: Name,
    pub recursive: bool,
    pub parameters: Pattern,
    pub body: Vec<Statement>,
}

/// What a check's result does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effect {
    Forbid,
    Flag,
    UndefinedUnless,
    Assert,
}

#[derive(Debug)]
pub(super) struct Check {
    pub effect: Effect,
    pub negated: bool,
    pub property: Property,
    pub subject: Expr,
    pub name: Option<Name>,
}

#[derive(Debug)]
pub(super) struct File {
    /// Whether `catdep` follows the title.
    pub catdep: bool,
    pub statements: Vec<Statement>,
}

/// A file's place in its model.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Unit(pub usize);

#[derive(Debug)]
pub(super) enum Statement {
    /// With the check of `let rec ... when`.
    Let(Definitions, Option<Check>),
    Check(Check),
    Show(Name, Expr),
    Unshow(Name),
    /// The loader fills in the unit.
    Include(String, Span, Unit),
    Procedure(Procedure),
    /// The procedure, its argument, and the names by which the call can be skipped.
    Call(Expr, Expr, Vec<Name>),
    Forall(Name, Expr, Vec<Statement>),
    With(Name, Expr),
    Match(Expr, Vec<(Binder, Vec<Statement>)>),
    Enum(Name, Vec<Name>),
    Instructions {
        kind: Name,
        span: Span,
        tags: Vec<Expr>,
        default: bool,
    },
}
