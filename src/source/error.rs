//! Diagnostics as the library's users see them.

use std::fmt;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};

use super::{Diagnostic, FileId, Location, Sources, Span, Warning};

/// Why a model or a claim was refused: one or more problems in its text.
///
/// Both `Display` and `Debug` show each problem under its source line, so an `unwrap` in a test
/// prints what the command line would.
#[derive(Clone)]
pub struct Error {
    problems: Vec<Problem>,
    plain: String,
    colored: String,
}

/// One of the problems in an [`Error`], or a warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// What is wrong.
    pub message: String,
    /// Where, unless no text is at fault, as with a path that cannot be read.
    pub location: Option<Location>,
    /// A fix, where one is known.
    pub help: Option<String>,
    /// The other places that bear on it, each with its part in the problem.
    pub related: Vec<(Location, String)>,
    /// For a warning: the name of its kind, by which a comment in the model can allow it.
    pub kind: Option<&'static str>,
}

impl Problem {
    pub(crate) fn new(sources: &Sources, diagnostic: &Diagnostic) -> Self {
        Problem {
            message: diagnostic.message.clone(),
            location: diagnostic.span.map(|span| sources.locate(span)),
            help: diagnostic.help.clone(),
            related: (diagnostic.related.iter())
                .map(|(span, part)| (sources.locate(*span), part.clone()))
                .collect(),
            kind: None,
        }
    }

    pub(crate) fn warning(sources: &Sources, warning: &Warning) -> Self {
        Problem { kind: Some(warning.lint.name()), ..Problem::new(sources, &warning.diagnostic) }
    }
}

impl Error {
    pub(crate) fn new(sources: &Sources, diagnostics: Vec<Diagnostic>) -> Self {
        let render = |renderer: Renderer| {
            let reports = diagnostics.iter().map(|each| renderer.render(&[report(sources, each)]));
            reports.collect::<Vec<_>>().join("\n\n")
        };
        let (plain, colored) = (render(Renderer::plain()), render(Renderer::styled()));
        let problems = diagnostics.iter().map(|diagnostic| Problem::new(sources, diagnostic));
        Error { problems: problems.collect(), plain, colored }
    }

    /// Each problem, for a program to read.
    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }

    /// Every problem with its source line and a caret, in ANSI colours if `color` is set.
    /// The text does not end in a newline.
    pub fn render(&self, color: bool) -> String {
        if color { &self.colored } else { &self.plain }.clone()
    }
}

fn report<'a>(sources: &'a Sources, diagnostic: &'a Diagnostic) -> Group<'a> {
    let mark = |kind: AnnotationKind, span: Span| {
        (span.file, kind.span(span.start as usize..span.end as usize))
    };
    let primary = diagnostic.span.map(|span| mark(AnnotationKind::Primary, span));
    let related = diagnostic.related.iter().map(|(span, label)| {
        let (file, annotation) = mark(AnnotationKind::Context, *span);
        (file, annotation.label(label))
    });
    let mut files: Vec<(FileId, Vec<Annotation<'a>>)> = Vec::new();
    for (file, annotation) in primary.into_iter().chain(related) {
        match files.iter_mut().find(|(known, _)| *known == file) {
            Some((_, annotations)) => annotations.push(annotation),
            None => files.push((file, vec![annotation])),
        }
    }
    let snippets = files.into_iter().map(|(file, annotations)| {
        Snippet::source(&**sources.text(file)).path(&**sources.name(file)).annotations(annotations)
    });
    Group::with_title(Level::ERROR.primary_title(&diagnostic.message))
        .elements(snippets)
        .elements(diagnostic.help.iter().map(|help| Level::HELP.message(help)))
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.plain)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // `unwrap` prints this in the middle of a line.
        write!(f, "\n{self}")
    }
}

impl std::error::Error for Error {}
